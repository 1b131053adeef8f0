' What a planner adds to one of Malha's sheets without changing a value: notes, drawings, colours and emphasis.
' They are told from Malha's own by what Malha never writes, so a sheet needs no record of how it arrived.
Option Explicit
Option Private Module

Private Const FIRST_DATA_ROW As Long = 6
Private Const CHART_SHAPE As Long = 3
Private Const CONTROL_SHAPE As Long = 8    ' Excel counts the arrows of filters and drop-down lists among these

' Notes, threaded comments, and any drawing but a chart.
Public Function HasNotes(ByVal sheet As Object) As Boolean
    Dim i As Long
    HasNotes = CountOf(sheet, "Comments") + CountOf(sheet, "CommentsThreaded") > 0
    On Error GoTo Finished
    For i = 1 To sheet.Shapes.Count
        If sheet.Shapes(i).Type <> CHART_SHAPE And sheet.Shapes(i).Type <> CONTROL_SHAPE Then HasNotes = True
    Next i
Finished:
End Function

' For a sheet that is one plain table. If its looks cannot be read, it counts as decorated, and so is kept.
Public Function WasDecorated(ByVal sheet As Object) As Boolean
    Dim used As Object, body As Object
    WasDecorated = True
    On Error GoTo Unread
    Set used = sheet.UsedRange
    If sheet.ChartObjects.Count + CountOf(used, "FormatConditions") > 0 Then Exit Function
    If Application.WorksheetFunction.CountA(used.Rows(1)) > 1 Then Exit Function
    If HasOwnColour(used) Then Exit Function
    If used.Rows.Count >= FIRST_DATA_ROW Then
        Set body = used.Offset(FIRST_DATA_ROW - 1, 0).Resize(used.Rows.Count - FIRST_DATA_ROW + 1, used.Columns.Count)
        If HasEmphasis(body.Font) Then Exit Function
    End If
    WasDecorated = False
Unread:
End Function

' A property is Null where the cells differ in it.
Private Function HasEmphasis(ByVal letters As Object) As Boolean
    Dim emphasis As Variant
    For Each emphasis In Array(letters.Bold, letters.Italic, letters.Strikethrough)
        If IsNull(emphasis) Then
            HasEmphasis = True
        ElseIf emphasis Then
            HasEmphasis = True
        End If
    Next emphasis
End Function

' Reading each cell would take seconds on a long schedule, so a block is split only while its colours are mixed.
Private Function HasOwnColour(ByVal block As Object) As Boolean
    Dim first As Object, second As Object
    Dim found As Boolean
    If IsMalhas(block.Interior.Color) And IsMalhas(block.Font.Color) Then Exit Function
    If block.Rows.Count = 1 And block.Columns.Count = 1 Then
        HasOwnColour = Not (IsMalhas(block.Interior.Color) And (IsMalhas(block.Font.Color) Or block.Formula = ""))
    Else
        Halve block, first, second
        found = HasOwnColour(first)
        If Not found Then found = HasOwnColour(second)
        HasOwnColour = found
    End If
End Function

' For cells of several colours Excel gives Null or black, and Malha uses no black.
Private Function IsMalhas(ByVal colour As Variant) As Boolean
    If Not IsNull(colour) Then IsMalhas = InStr(PLAN_COLOURS, "/" & CStr(CLng(colour)) & "/") > 0
End Function

' Columns are parted first, since formats and rules tend to run down them.
Public Sub Halve(ByVal block As Object, ByRef first As Object, ByRef second As Object)
    Dim height As Long, width As Long
    height = block.Rows.Count
    width = block.Columns.Count
    If width > 1 Then
        Set first = block.Resize(height, width \ 2)
        Set second = block.Cells(1, width \ 2 + 1).Resize(height, width - width \ 2)
    Else
        Set first = block.Resize(height \ 2, 1)
        Set second = block.Cells(height \ 2 + 1, 1).Resize(height - height \ 2, 1)
    End If
End Sub

' It is 0 where this Excel lacks the collection, as 2016 lacks threaded comments.
Private Function CountOf(ByVal holder As Object, ByVal member As String) As Long
    On Error GoTo Lacking
    CountOf = CallByName(holder, member, VbGet).Count
Lacking:
End Function
