' Moves the planner's references from one sheet to another, by replacing a tag in their text.
' A reference to any of Malha's sheets that is left over is added to "stranded", so that its sheet is kept.
Option Explicit
Option Private Module

Public Const UNREADABLE As String = "Malha<unreadable>"
Public Const MANY_CELLS As Long = 200000

Private mFrom As String
Private mTo As String
Private mStranded As String

' Other open workbooks that link to this one are included: their references would break too.
Public Sub MoveReferences(ByVal book As Workbook, ByVal fromTag As String, ByVal toTag As String, ByRef stranded As String)
    Dim other As Workbook
    mFrom = fromTag
    mTo = toTag
    mStranded = ""
    MoveInBook book
    For Each other In Workbooks
        If other.Name <> book.Name And LinksTo(other, book.Name) Then MoveInBook other
    Next other
    stranded = mStranded
End Sub

' Malha writes no tables, so a table on its sheet is the planner's, and formulas may use it by name.
Public Function IsMentioned(ByVal sheet As Object, ByVal stranded As String) As Boolean
    IsMentioned = InStr(stranded, sheet.Name) > 0 Or InStr(stranded, UNREADABLE) > 0
    On Error GoTo NoTables
    If sheet.ListObjects.Count > 0 Then IsMentioned = True
NoTables:
End Function

' A link is a file's name, its path or its address. An address may be percent-encoded, and is then taken to match.
Private Function LinksTo(ByVal other As Workbook, ByVal bookName As String) As Boolean
    Dim link As Variant
    Dim fileName As String
    On Error GoTo Unknown
    For Each link In Split(LinkedFiles(other), vbLf)
        fileName = Mid$(link, InStrRev(Replace(link, "\", "/"), "/") + 1)
        If StrComp(fileName, bookName, vbTextCompare) = 0 Then LinksTo = True
        If InStr(link, "://") > 0 And InStr(fileName, "%") > 0 Then LinksTo = True
    Next link
Unknown:
End Function

Public Function LinkedFiles(ByVal book As Object) As String
    Dim sources As Variant
    sources = book.LinkSources(xlExcelLinks)
    If IsArray(sources) Then LinkedFiles = Join(sources, vbLf)
End Function

' An old sheet's cells count too: an edited schedule is kept, with whatever formulas the planner put in it.
Private Sub MoveInBook(ByVal book As Workbook)
    Dim sheet As Worksheet
    For Each sheet In book.Worksheets
        If Not (IsTagged(sheet.Name) And sheet.Name Like "MalhaNew*") Then MoveInCells sheet
        If Not IsTagged(sheet.Name) Then
            Strand FormulasOfRules(sheet)
            MoveInDrawings sheet
            MoveInPivots sheet
        End If
    Next sheet
    MoveInNames book
    MoveInChartSheets book
End Sub

' Whether a name starts with a passing name of this exchange, whichever its tag.
Private Function IsTagged(ByVal anyName As String) As Boolean
    IsTagged = Left$(anyName, Len(mFrom)) Like "Malha???" & Mid$(mFrom, 9)
End Function

' SpecialCells spares reading a huge sheet whole, but it fails on a protected one and LibreOffice's misses some
' formulas. If anything here fails, no old sheet is deleted.
Private Sub MoveInCells(ByVal sheet As Worksheet)
    Dim found As Range, area As Range
    On Error GoTo Unread
    Set found = sheet.UsedRange
    If Not MayHaveFormulas(found) Then Exit Sub
    If CellsIn(found) > MANY_CELLS And Not sheet.ProtectContents Then
        Set found = found.SpecialCells(xlCellTypeFormulas)
    End If
    For Each area In found.Areas
        MoveInArea area
    Next area
    Exit Sub
Unread:
    mStranded = mStranded & UNREADABLE
End Sub

Private Sub MoveInArea(ByVal area As Range)
    Dim grid As Variant
    Dim r As Long, c As Long
    grid = area.Formula
    If Not IsArray(grid) Then
        If InStr(grid, "Malha") > 0 Then MoveInCell area.Cells(1, 1)
        Exit Sub
    End If
    For r = LBound(grid, 1) To UBound(grid, 1)
        For c = LBound(grid, 2) To UBound(grid, 2)
            If InStr(grid(r, c), "Malha") > 0 Then MoveInCell area.Cells(r - LBound(grid, 1) + 1, c - LBound(grid, 2) + 1)
        Next c
    Next r
End Sub

' Entering a formula may change the cell's format, and a cell formatted as text would not evaluate it.
Private Sub MoveInCell(ByVal cell As Range)
    Dim shownAs As String
    On Error Resume Next
    If InStr(cell.Formula, mFrom) > 0 And Not (cell.Worksheet.ProtectContents And cell.Locked) Then
        shownAs = cell.NumberFormat
        If shownAs = "@" Then cell.NumberFormat = "General"
        Rewrite cell
        If cell.NumberFormat <> shownAs Then cell.NumberFormat = shownAs
    End If
    Strand cell.Formula
End Sub

' Formula2 keeps a formula spilling, and Excel 2019 and earlier lack it; hence the late binding.
' An array formula goes through Replace, since FormulaArray takes at most 255 characters.
Private Sub Rewrite(ByVal cell As Object)
    Dim spilling As String
    spilling = TextOf(cell, "Formula2")
    If IsSet(cell, "HasArray") And Not IsSet(cell, "HasSpill") Then
        cell.CurrentArray.Replace mFrom, mTo, xlPart
    ElseIf spilling <> "" Then
        cell.Formula2 = Moved(spilling)
    Else
        cell.Formula = Moved(cell.Formula)
    End If
End Sub

Private Function IsSet(ByVal holder As Object, ByVal member As String) As Boolean
    On Error GoTo Lacking
    IsSet = CallByName(holder, member, VbGet)
Lacking:
End Function

Private Sub MoveInNames(ByVal book As Workbook)
    Dim definedName As Variant
    For Each definedName In book.Names
        If Not IsTagged(definedName.Name) Then MoveProperty definedName, "RefersTo"
    Next definedName
End Sub

Private Sub MoveInDrawings(ByVal sheet As Object)
    Dim i As Long
    On Error GoTo Finished
    For i = 1 To sheet.ChartObjects.Count
        MoveInChart sheet.ChartObjects(i).Chart
    Next i
    For i = 1 To sheet.DrawingObjects.Count
        MoveProperty sheet.DrawingObjects(i), "Formula"
    Next i
Finished:
End Sub

Private Sub MoveInChartSheets(ByVal book As Object)
    Dim i As Long
    On Error GoTo Finished
    For i = 1 To book.Charts.Count
        MoveInChart book.Charts(i)
    Next i
Finished:
End Sub

Private Sub MoveInChart(ByVal graph As Object)
    Dim i As Long
    On Error GoTo Finished
    For i = 1 To graph.FullSeriesCollection.Count
        MoveProperty graph.FullSeriesCollection(i), "Formula"
    Next i
Finished:
End Sub

Private Sub MoveInPivots(ByVal sheet As Object)
    Dim i As Long
    On Error GoTo Finished
    For i = 1 To sheet.PivotTables.Count
        MovePivot sheet.PivotTables(i)
    Next i
Finished:
End Sub

' Excel may give the source in its own language, L5C1 in Portuguese, and take it back only in English.
Private Sub MovePivot(ByVal pivot As Object)
    Dim source As String
    source = TextOf(pivot, "SourceData")
    On Error Resume Next
    If InStr(source, mFrom) > 0 Then
        pivot.SourceData = InEnglish(Moved(source), Application.International(xlUpperCaseRowLetter), _
                                     Application.International(xlUpperCaseColumnLetter))
    End If
    MoveProperty pivot, "SourceData"
End Sub

Public Function InEnglish(ByVal source As String, ByVal rowLetter As String, ByVal columnLetter As String) As String
    Dim mark As Long
    mark = InStrRev(source, "!")
    InEnglish = Left$(source, mark) & Replace(Replace(Mid$(source, mark + 1), rowLetter, "R"), columnLetter, "C")
End Function

Private Sub MoveProperty(ByVal holder As Object, ByVal member As String)
    Dim content As String
    content = TextOf(holder, member)
    On Error Resume Next
    If InStr(content, mFrom) > 0 Then CallByName holder, member, VbLet, Moved(content)
    Strand TextOf(holder, member)
End Sub

Public Function TextOf(ByVal holder As Object, ByVal member As String) As String
    On Error GoTo Lacking
    TextOf = CallByName(holder, member, VbGet)
Lacking:
End Function

Private Function Moved(ByVal content As String) As String
    Moved = Replace(content, mFrom, mTo)
End Function

' Only the names are kept, once each: thousands of formulas may mention the same one.
Private Sub Strand(ByVal content As String)
    Dim first As Long, after As Long
    Dim word As String
    first = InStr(content, "Malha")
    Do While first > 0
        after = first
        Do While after <= Len(content) And InStr("!'[](),;.: " & vbLf, Mid$(content, after, 1)) = 0
            after = after + 1
        Loop
        word = Mid$(content, first, after - first) & vbLf
        If InStr(mStranded, word) = 0 Then mStranded = mStranded & word
        first = InStr(after, content, "Malha")
    Loop
End Sub
