' Changes input tables in the planner's workbook, after keeping a copy of each.
' Only the changed cells are written, so the planner's formulas, notes and drop-down lists stay.
Option Explicit
Option Private Module

Private Const ALL_CELLS As String = "*"
' The parts of a table's line, after the sheet's name.
Private Const CELLS_PART As Long = 1
Private Const NEW_ROWS_PART As Long = 2
Private Const INSERTED_ROWS_PART As Long = 3
Private Const DELETED_ROWS_PART As Long = 4

' "tables" has a line for each table, from malha_addin/table_changes.py. The file at "path" has a sheet of the table's
' name, with each new value at its address.
Public Sub ChangeTables(ByVal book As Workbook, ByVal path As String, ByVal tables As String, _
                        ByRef copies As String, ByRef failure As String)
    Dim inFront As Workbook, source As Workbook
    Dim calculation As Long
    Dim hadEvents As Boolean
    Set inFront = ActiveWorkbook
    On Error Resume Next
    QuietExcel calculation, hadEvents
    ChangeEach book, path, tables, source, copies, failure
    source.Close False
    Application.ScreenUpdating = True
    inFront.Activate
    RestoreExcel calculation, hadEvents
End Sub

Private Sub ChangeEach(ByVal book As Workbook, ByVal path As String, ByVal tables As String, ByRef source As Workbook, _
                       ByRef copies As String, ByRef failure As String)
    Dim entry As Variant
    Dim sheetName As String, addresses As String, copyName As String
    On Error GoTo Failed
    Set source = Workbooks.Open(path, 0)
    For Each entry In Split(tables, vbLf)
        sheetName = Split(entry, "/")(0)
        addresses = Split(entry, "/")(CELLS_PART)
        If HasSheet(book, sheetName) Then
            copyName = NameOfCopy(book, sheetName)
            If addresses = ALL_CELLS Then
                book.Worksheets(sheetName).Name = copyName
            Else
                CopyToEnd book.Worksheets(sheetName), book, copyName
            End If
            copies = copies & IIf(copies = "", "", ", ") & copyName
        End If
        If addresses = ALL_CELLS Then
            CopyToEnd source.Worksheets(sheetName), book, sheetName
        Else
            ChangeInPlace source.Worksheets(sheetName), book.Worksheets(sheetName), entry
        End If
    Next entry
    Exit Sub
Failed:
    failure = "Não foi possível alterar a aba " & sheetName & " (" & Err.Description & "). " & _
              "As mudanças podem ter ficado pela metade: confira as células em amarelo."
End Sub

' The reader ignores a sheet whose name ends in BESIDE_SUFFIX, so the number goes before that.
Public Function NameOfCopy(ByVal book As Workbook, ByVal sheetName As String) As String
    Dim ending As String, candidate As String
    Dim serial As Long
    Do
        serial = serial + 1
        ending = " antes" & IIf(serial = 1, "", " " & CStr(serial)) & BESIDE_SUFFIX
        candidate = Trim$(Left$(sheetName, 31 - Len(ending))) & ending
    Loop While HasSheet(book, candidate)
    NameOfCopy = candidate
End Function

' The copy is found by its new name: Excel puts it before any hidden last sheets, and LibreOffice raises an error
' after a good one.
Private Sub CopyToEnd(ByVal sheet As Worksheet, ByVal book As Workbook, ByVal copyName As String)
    Dim known As String, reason As String
    Dim i As Long
    For i = 1 To book.Sheets.Count
        known = known & "/" & book.Sheets(i).Name & "/"
    Next i
    On Error Resume Next
    sheet.Copy , book.Sheets(book.Sheets.Count)
    reason = Err.Description
    On Error GoTo 0
    For i = 1 To book.Sheets.Count
        If InStr(known, "/" & book.Sheets(i).Name & "/") = 0 Then
            If book.Sheets(i).Name <> copyName Then book.Sheets(i).Name = copyName
            Exit Sub
        End If
    Next i
    Err.Raise 1004, "Malha", reason
End Sub

' Rows are deleted last, and from the bottom up, so that every address is still the one that Python gave.
Public Sub ChangeInPlace(ByVal source As Worksheet, ByVal target As Worksheet, ByVal entry As String)
    Dim item As Variant
    For Each item In ItemsOf(entry, INSERTED_ROWS_PART)
        target.Rows(CLng(item)).Insert
    Next item
    For Each item In ItemsOf(entry, CELLS_PART)
        CopyCell source.Range(item), target.Range(item)
    Next item
    GrowTables target, source
    For Each item In ItemsOf(entry, DELETED_ROWS_PART)
        target.Rows(CLng(item)).Delete
    Next item
End Sub

Public Function AddsRows(ByVal tables As String) As Boolean
    Dim entry As Variant
    For Each entry In Split(tables, vbLf)
        If Split(entry, "/")(NEW_ROWS_PART) <> "" Then AddsRows = True
    Next entry
End Function

Private Function ItemsOf(ByVal entry As String, ByVal part As Long) As Variant
    Dim items As String
    items = Split(entry, "/")(part)
    ItemsOf = Array()
    If items <> "" Then ItemsOf = Split(items, " ")
End Function

' The apostrophe keeps a text from becoming a formula, a number or a date. Only a new header has no colour.
' A cell that the planner filled in and coloured keeps that colour.
Private Sub CopyCell(ByVal source As Range, ByVal target As Range)
    Dim content As Variant
    Dim hasOwnFill As Boolean
    hasOwnFill = target.Formula <> "" And target.Interior.Color <> vbWhite
    content = source.Value2
    If IsEmpty(content) Then
        target.ClearContents
    ElseIf VarType(content) = vbString Then
        target.Value2 = "'" & content
    Else
        If target.NumberFormat = "General" Or target.NumberFormat = "@" Or IsDate(source.Value) Then
            target.NumberFormat = source.NumberFormat
        End If
        target.Value2 = content
    End If
    If source.Interior.Color = vbWhite Then
        target.Font.Bold = True
    ElseIf Not hasOwnFill Then
        target.Interior.Color = source.Interior.Color
    End If
End Sub

' Stretches an Excel table over the rows and columns that were added right next to it. Malha reads them either way.
Private Sub GrowTables(ByVal target As Object, ByVal source As Worksheet)
    Dim area As Range
    Dim i As Long, height As Long, width As Long
    On Error GoTo Finished
    For i = 1 To target.ListObjects.Count
        Set area = target.ListObjects(i).Range
        height = area.Rows.Count
        width = area.Columns.Count
        Do While Not target.ListObjects(i).ShowTotals And IsNew(source, area.Row + height, area.Column, width)
            height = height + 1
        Loop
        Do While source.Cells(area.Row, area.Column + width).Formula = "Nota do Malha"
            width = width + 1
        Loop
        target.ListObjects(i).Resize area.Resize(height, width)
    Next i
Finished:
End Sub

Private Function IsNew(ByVal source As Worksheet, ByVal r As Long, ByVal first As Long, ByVal width As Long) As Boolean
    Dim c As Long
    For c = first To first + width - 1
        If source.Cells(r, c).Interior.Color <> vbWhite Then IsNew = True
    Next c
End Function
