' New rows are placed by their addresses at the click, so a table that was edited since then must not take them.
Option Explicit
Option Private Module

Private Const MOST_CELLS As Long = 3000000

Private mNames() As String
Private mAreas() As String
Private mContents() As Variant
Private mCount As Long

' Any sheet of the planner's may be a table: only Python knows how each may be spelt. Movements also change plans.
Public Sub RememberTables(ByVal book As Workbook)
    Dim sheet As Worksheet
    mCount = 0
    ReDim mNames(1 To book.Worksheets.Count)
    ReDim mAreas(1 To book.Worksheets.Count)
    ReDim mContents(1 To book.Worksheets.Count)
    For Each sheet In book.Worksheets
        mCount = mCount + 1
        mNames(mCount) = sheet.Name
        If TitleOf(sheet) = "" Or HoldsPlan(sheet.Name) Or IsPublication(sheet.Name) Then Remember sheet
    Next sheet
End Sub

Private Sub Remember(ByVal sheet As Worksheet)
    On Error GoTo Unread
    If CellsIn(sheet.UsedRange) > MOST_CELLS Then Exit Sub
    mContents(mCount) = sheet.UsedRange.Formula
    mAreas(mCount) = sheet.UsedRange.Address
Unread:
End Sub

Public Sub ForgetTables()
    mCount = 0
    ReDim mContents(1 To 1)
End Sub

' Why the tables cannot be changed, or nothing. "tables" has a line for each, which starts with its name and "/".
Public Function ObstacleInTables(ByVal book As Object, ByVal tables As String) As String
    Dim entry As Variant
    Dim fault As String
    For Each entry In Split(tables, vbLf)
        fault = FaultOf(book, Split(entry, "/")(0))
        If fault <> "" Then ObstacleInTables = "A aba " & Split(entry, "/")(0) & " " & fault
    Next entry
End Function

Private Function FaultOf(ByVal book As Object, ByVal sheetName As String) As String
    Dim slot As Long, i As Long
    For i = 1 To mCount
        If mNames(i) = sheetName Then slot = i
    Next i
    If (slot > 0) <> HasSheet(book, sheetName) Then
        FaultOf = "foi criada, apagada ou renomeada durante o cálculo."
    ElseIf slot = 0 Then
        FaultOf = ""
    ElseIf book.Worksheets(sheetName).ProtectContents Then
        FaultOf = "está protegida. Use Revisão > Desproteger Planilha."
    ElseIf mAreas(slot) = "" Then
        FaultOf = "é grande demais para ser conferida. Exclua as linhas e colunas vazias que sobram nela."
    ElseIf Not IsAsRemembered(book.Worksheets(sheetName), slot) Then
        FaultOf = "foi editada durante o cálculo."
    End If
End Function

Private Function IsAsRemembered(ByVal sheet As Worksheet, ByVal slot As Long) As Boolean
    Dim before As Variant, after As Variant
    Dim r As Long, c As Long
    If sheet.UsedRange.Address <> mAreas(slot) Then Exit Function
    before = mContents(slot)
    after = sheet.UsedRange.Formula
    If IsArray(after) Then
        For r = LBound(after, 1) To UBound(after, 1)
            For c = LBound(after, 2) To UBound(after, 2)
                If CStr(after(r, c)) <> CStr(before(r, c)) Then Exit Function
            Next c
        Next r
        IsAsRemembered = True
    Else
        IsAsRemembered = CStr(after) = CStr(before)
    End If
End Function
