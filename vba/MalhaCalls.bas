' What the worksheet functions share. The builder generates the functions themselves from malha_addin/udfs.py.
Option Explicit
Option Private Module

Private Const ASK_FOR_DIAGNOSIS As String = "Clique em Diagnóstico e depois recalcule com Ctrl+Alt+F9. "

Private mPythonFound As Boolean
Private mForbidden As Boolean
Private mServerFault As String

' Ranges cross to Python as values, in one call, with dates as serial numbers.
Public Sub CallPython(ByVal functionName As String, ByVal arguments As Variant, ByRef result As Variant)
    Dim server As Object
    On Error GoTo Failed
    If Not mPythonFound Then
        FindPython mPythonFound
        mForbidden = ForbidsCommandPrompt()
    End If
    If Not mPythonFound Then
        result = "#Malha: o Python não foi encontrado. " & REINSTALL
    ElseIf mForbidden Then
        result = "#Malha: a política DisableCMD deste computador impede o Excel de iniciar o Python. Fale com a TI."
    ElseIf CallerUses1904() Then
        result = "#Malha: as funções não aceitam o sistema de datas de 1904."
    Else
        Connect server
        If mServerFault = "" Then
            result = server.CallUDF("malha_addin.udfs", functionName, arguments, ThisWorkbook, CallingCell())
        Else
            result = Left$("#Malha: o Python não iniciou. " & ASK_FOR_DIAGNOSIS & mServerFault, 255)
        End If
    End If
    Exit Sub
Failed:
    result = Left$("#Malha: o Python não respondeu. " & ASK_FOR_DIAGNOSIS & Err.Description, 255)
End Sub

' Excel is frozen while the server starts, so after one failure the other cells do not try again.
Private Sub Connect(ByRef server As Object)
    If mServerFault <> "" Then Exit Sub
    On Error GoTo Failed
    Set server = XLPy()
    Exit Sub
Failed:
    mServerFault = "(" & Err.Description & ")"
End Sub

Public Sub ForgetServerFault()
    mPythonFound = False
    mServerFault = ""
End Sub

Private Function CallingCell() As Variant
    On Error GoTo NoCell
    Set CallingCell = Application.Caller
NoCell:
End Function

Public Function ValuesOf(Optional ByVal argument As Variant) As Variant
    Dim block As Range
    If IsMissing(argument) Then
        ValuesOf = Empty
    ElseIf TypeName(argument) = "Range" Then
        Set block = argument
        ValuesOf = block.Value2
    ElseIf VarType(argument) = vbDate Then
        ValuesOf = CDbl(argument)
    Else
        ValuesOf = argument
    End If
End Function

' A table's name stands for its rows alone, so its header is added; whole columns are cut to what is in use.
Public Function TableOf(Optional ByVal argument As Variant) As Variant
    Dim block As Range
    If TypeName(argument) <> "Range" Then
        TableOf = ValuesOf(argument)
        Exit Function
    End If
    Set block = argument
    If IsTableBody(block) Then Set block = block.ListObject.Range
    Set block = Application.Intersect(block, block.Worksheet.UsedRange)
    If Not block Is Nothing Then TableOf = block.Value2
End Function

Private Function IsTableBody(ByVal block As Range) As Boolean
    On Error GoTo NoTable
    IsTableBody = block.Address = block.ListObject.DataBodyRange.Address
NoTable:
End Function

Private Function CallerUses1904() As Boolean
    On Error GoTo NoCell
    CallerUses1904 = Application.Caller.Worksheet.Parent.Date1904
NoCell:
End Function
