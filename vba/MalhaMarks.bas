' Which sheets are Malha's. Cell A1 of one holds "malha:" and the sheet's name, and, on a sheet of the plan,
' "|" and a fingerprint of what Malha wrote. A sheet that the planner renamed or copied is the planner's.
Option Explicit
Option Private Module

Public Const BESIDE_SUFFIX As String = " (Malha)"
Public Const STALE_SUFFIX As String = " (antiga)"
Public Const EDITED_SUFFIX As String = " editada"
Private Const MARK_PREFIX As String = "malha:"
Private Const MARK_FORMAT As String = ";;;"
Private Const MARK_ROW_POINTS As Double = 7

' The name that Malha gave the sheet, or nothing if the sheet is the planner's.
Public Function TitleOf(ByVal sheet As Worksheet) As String
    Dim title As String
    If HoldsPlan(sheet.Name) Then
        If LostItsMark(sheet, sheet.Name) Then TitleOf = sheet.Name
    End If
    If Left$(MarkOf(sheet), Len(MARK_PREFIX)) <> MARK_PREFIX Then Exit Function
    title = Split(Mid$(MarkOf(sheet), Len(MARK_PREFIX) + 1) & "|", "|")(0)
    If IsNamedFor(sheet.Name, title) Then TitleOf = title
End Function

Private Function IsNamedFor(ByVal sheetName As String, ByVal title As String) As Boolean
    IsNamedFor = sheetName = title Or HasSuffix(sheetName, title, BESIDE_SUFFIX) Or HasSuffix(sheetName, title, STALE_SUFFIX)
End Function

' Malha's sheet of that title, the current one rather than one kept from an earlier run.
Public Function SheetTitled(ByVal book As Workbook, ByVal title As String) As Worksheet
    Dim sheet As Worksheet
    For Each sheet In book.Worksheets
        If IsEarlierVersion(sheet, title) Then
            Set SheetTitled = sheet
            If Not HasSuffix(sheet.Name, title, STALE_SUFFIX) Then Exit Function
        End If
    Next sheet
End Function

' The commands read a publication by its name alone, so the sheet of that name gives way, with or without a mark.
Private Function IsEarlierVersion(ByVal sheet As Worksheet, ByVal title As String) As Boolean
    If Not IsNamedFor(sheet.Name, title) Then Exit Function
    IsEarlierVersion = TitleOf(sheet) = title Or LostItsMark(sheet, title) Or (IsPublication(title) And sheet.Name = title)
End Function

' "stamps" has a line "title|fingerprint" for each sheet of the plan, which Python computed from the result's file.
Public Sub Stamp(ByVal sheet As Worksheet, ByVal title As String, ByVal stamps As String)
    Dim entry As Variant
    For Each entry In Split(stamps, vbLf)
        If Left$(entry, Len(title) + 1) = title & "|" Then sheet.Range("A1").Value = MARK_PREFIX & entry
    Next entry
End Sub

' Makes the sheet the planner's. Whatever they typed over the mark stays, and becomes visible.
Public Sub Unmark(ByVal sheet As Worksheet)
    If sheet.ProtectContents Then Exit Sub
    If MarkOf(sheet) Like MARK_PREFIX & "*" Then sheet.Range("A1").ClearContents
    If sheet.Range("A1").NumberFormat = MARK_FORMAT Then sheet.Range("A1").NumberFormat = "General"
End Sub

' Whether the sheet holds something of the planner's. A plan with no fingerprint came from elsewhere, and counts as edited.
Public Function WasEdited(ByVal sheet As Worksheet, ByVal title As String) As Boolean
    If title = PUBLISHED_INPUTS Then
        WasEdited = HasNotes(sheet)
    ElseIf HasNotes(sheet) Then
        WasEdited = True
    ElseIf title = PUBLISHED_PLAN And IsBlankTemplate(sheet) Then
        WasEdited = False
    ElseIf HoldsPlan(title) Or title = PUBLISHED_PLAN Then
        WasEdited = MarkOf(sheet) <> MARK_PREFIX & title & "|" & Fingerprint(sheet)
        If Not WasEdited Then WasEdited = WasDecorated(sheet)
    Else
        WasEdited = MarkOf(sheet) <> MARK_PREFIX & title
    End If
End Function

' A new workbook has the publication's sheet with only a title and, in row 4, the headers.
Private Function IsBlankTemplate(ByVal sheet As Worksheet) As Boolean
    With Application.WorksheetFunction
        IsBlankTemplate = sheet.Range("A4").Formula = "Lote" And .CountA(sheet.UsedRange) = .CountA(sheet.Range("A1:Z4"))
    End With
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

' Typing over the mark, or inserting a row or column before it, is an edit like any other. Were the sheet taken for
' the planner's, it would keep its name, and their formulas and Simular would go on reading it instead of the new one.
Private Function LostItsMark(ByVal sheet As Worksheet, ByVal title As String) As Boolean
    Dim content As Variant
    If MarkOf(sheet) Like MARK_PREFIX & "*" Then Exit Function
    LostItsMark = WasTypedOver(sheet)
    On Error GoTo Hidden
    For Each content In sheet.Range("A1:J10").Formula
        If Split(content & "|", "|")(0) = MARK_PREFIX & title Then LostItsMark = True
    Next content
Hidden:
End Function

' The format that hid the mark, in its low row, outlasts whatever is typed there. Malha 0.1.0 left it on edited copies.
Public Function WasTypedOver(ByVal sheet As Worksheet) As Boolean
    If MarkOf(sheet) Like MARK_PREFIX & "*" Or InStr(sheet.Name, EDITED_SUFFIX) > 0 Then Exit Function
    WasTypedOver = sheet.Range("A1").NumberFormat = MARK_FORMAT And sheet.Range("A1").RowHeight <= MARK_ROW_POINTS
End Function

' A new plan does not outdate these, and the planner types in one of them.
Public Function IsAboutInputs(ByVal title As String) As Boolean
    IsAboutInputs = InStr(SHEETS_ABOUT_INPUTS, "/" & title & "/") > 0 Or IsPublication(title)
End Function

Public Function IsPublication(ByVal title As String) As Boolean
    IsPublication = title = PUBLISHED_PLAN Or title = PUBLISHED_INPUTS
End Function

Public Function HoldsPlan(ByVal title As String) As Boolean
    HoldsPlan = title = "Programação" Or title = "Degradação realizada"
End Function
