' Which sheets are Malha's. Cell A1 of one holds "malha:" and the sheet's name, and, on a sheet of the plan,
' "|" and a fingerprint of what Malha wrote. A sheet that the planner renamed or copied is the planner's.
Option Explicit
Option Private Module

Public Const BESIDE_SUFFIX As String = " (Malha)"
Public Const STALE_SUFFIX As String = " (antiga)"
Private Const MARK_PREFIX As String = "malha:"

' The name that Malha gave the sheet, or nothing if the sheet is the planner's.
Public Function TitleOf(ByVal sheet As Worksheet) As String
    Dim title As String
    If HasShiftedMark(sheet) Then TitleOf = sheet.Name
    If Left$(MarkOf(sheet), Len(MARK_PREFIX)) <> MARK_PREFIX Then Exit Function
    title = Split(Mid$(MarkOf(sheet), Len(MARK_PREFIX) + 1) & "|", "|")(0)
    If sheet.Name = title Or HasSuffix(sheet.Name, title, BESIDE_SUFFIX) Or HasSuffix(sheet.Name, title, STALE_SUFFIX) Then
        TitleOf = title
    End If
End Function

' Malha's sheet of that title, the current one rather than one kept from an earlier run.
Public Function SheetTitled(ByVal book As Workbook, ByVal title As String) As Worksheet
    Dim sheet As Worksheet
    For Each sheet In book.Worksheets
        If TitleOf(sheet) = title Then
            Set SheetTitled = sheet
            If Not HasSuffix(sheet.Name, title, STALE_SUFFIX) Then Exit Function
        End If
    Next sheet
End Function

' "stamps" has a line "title|fingerprint" for each sheet of the plan, which Python computed from the result's file.
Public Sub Stamp(ByVal sheet As Worksheet, ByVal title As String, ByVal stamps As String)
    Dim entry As Variant
    For Each entry In Split(stamps, vbLf)
        If Left$(entry, Len(title) + 1) = title & "|" Then sheet.Range("A1").Value = MARK_PREFIX & entry
    Next entry
End Sub

Public Sub Unmark(ByVal sheet As Worksheet)
    If MarkOf(sheet) Like MARK_PREFIX & "*" And Not sheet.ProtectContents Then sheet.Range("A1").ClearContents
End Sub

' A plan with no fingerprint came from elsewhere, and counts as edited.
Public Function WasEdited(ByVal sheet As Worksheet, ByVal title As String) As Boolean
    If HoldsPlan(title) Then WasEdited = MarkOf(sheet) <> MARK_PREFIX & title & "|" & Fingerprint(sheet)
End Function

Public Function HasSheet(ByVal book As Workbook, ByVal sheetName As String) As Boolean
    On Error GoTo Absent
    HasSheet = book.Sheets(sheetName).Name <> ""
Absent:
End Function

' The title with a suffix and, if that is taken, a number, within the 31 characters of a sheet's name.
Public Function FreeName(ByVal book As Workbook, ByVal title As String, ByVal suffix As String) As String
    Dim candidate As String
    Dim serial As Long
    candidate = Suffixed(title, suffix)
    serial = 1
    Do While HasSheet(book, candidate)
        serial = serial + 1
        candidate = Suffixed(title, suffix & " " & CStr(serial))
    Loop
    FreeName = candidate
End Function

Private Function Suffixed(ByVal title As String, ByVal suffix As String) As String
    Suffixed = Left$(title, 31 - Len(suffix)) & suffix
End Function

Private Function HasSuffix(ByVal sheetName As String, ByVal title As String, ByVal suffix As String) As Boolean
    Dim lastWord As String
    lastWord = Mid$(sheetName, InStrRev(sheetName, " ") + 1)
    HasSuffix = sheetName = Suffixed(title, suffix)
    If IsNumeric(lastWord) Then HasSuffix = sheetName = Suffixed(title, suffix & " " & lastWord)
End Function

' A formula that shows the mark is no mark, and a protected sheet may hide its formulas.
Private Function MarkOf(ByVal sheet As Worksheet) As String
    On Error GoTo Hidden
    MarkOf = sheet.Range("A1").Formula
Hidden:
End Function

' A row or column inserted before the mark is an edit like any other. Were the sheet taken for the planner's, it
' would keep its name, and Simular would go on reading it instead of the new plan.
Private Function HasShiftedMark(ByVal sheet As Worksheet) As Boolean
    Dim content As Variant
    If Not HoldsPlan(sheet.Name) Then Exit Function
    On Error GoTo Hidden
    For Each content In sheet.Range("A1:J10").Formula
        If Split(content & "|", "|")(0) = MARK_PREFIX & sheet.Name Then HasShiftedMark = True
    Next content
Hidden:
End Function

' A new plan does not outdate these, and the planner types in one of them.
Public Function IsAboutInputs(ByVal title As String) As Boolean
    IsAboutInputs = InStr("/Conciliação/Nomes a mapear/Propostas/Alterações/Virada do mês/", "/" & title & "/") > 0
End Function

Public Function HoldsPlan(ByVal title As String) As Boolean
    HoldsPlan = title = "Programação" Or title = "Degradação realizada"
End Function
