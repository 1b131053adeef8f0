"""Stand-ins for what Excel has and LibreOffice lacks. The tests' add-in is the real one with these swapped in."""

import inspect
import re

from malha_addin import udfs

SUBSTITUTES = {
    ".Value2": ".Value",
    "book.LinkSources(xlExcelLinks)": "LinkSourcesOf(book)",
    "book.SaveCopyAs ": "SaveCopyOf book, ",
    "Application.GetOpenFilename(": "NextAnswer(",
    "InputBox(": "NextAnswer(",
    "MsgBox(question,": "NextAnswer(question,",
    "PickFolder book, folder": "folder = NextAnswer(0, 0, 0)",
    "Application.StatusBar = ": "ShowOnStatusBar ",
    "Application.StatusBar": "StatusBarText()",
    "Application.Calculation = xlCalculationManual Then Application.Calculate": "IsManual() Then CalculateAll",
    "= Application.Calculation": "= IIf(IsManual(), xlCalculationManual, xlCalculationAutomatic)",
    "Application.Calculation = ": "CalculateByHand xlCalculationManual = ",
    'CreateObject("WScript.Shell").RegRead(': "RegistryValue(",
    "SILENT_SECONDS As Long = 30": "SILENT_SECONDS As Long = 15",
    "block.Interior.Color": "FillOf(block)",
    "source.Interior.Color": "FillOf(source)",
    "GetKeyState(VK_SHIFT) < 0": 'PathExists(Joined(HomeFolder(), "shift"))',
    "target.Interior.Color <>": "FillOf(target) <>",
    "server.CallUDF(": "CallThroughShell(",
    "!A:Z": "!A1:Z60",  # LibreOffice would hand a function every cell of a whole column.
}

# In place of xlwings' module, which needs WScript.Shell and a DLL. DeliverTo lets a test hand over its own result.
XLWINGS = """
Private mStarts As Long

Public Function RunPython(PythonCommand As String)
    If IsLaunching() Then ShellPython PythonCommand
End Function

Private Sub ShellPython(ByVal code As String)
    Shell Chr(34) & GetConfig("INTERPRETER_WIN") & Chr(34), 0, "-E -P -s -c " & Chr(34) & code & Chr(34), True
End Sub

Public Function XLPy()
    mStarts = mStarts + 1
    If PathExists(Joined(HomeFolder(), "sem servidor")) Then Err.Raise 1000, "", "Python process exited"
    Set XLPy = ThisWorkbook
End Function

Public Function ServerStarts()
    ServerStarts = mStarts
End Function

Public Function CallThroughShell(moduleName, functionName, arguments, book, caller)
    Dim answer As String, literals As String, rows, grid(), argument, r As Long, c As Long
    For Each argument In arguments
        literals = literals & Literal(argument) & ","
    Next argument
    RemoveFile Joined(HomeFolder(), "chamada")
    AppendText Joined(HomeFolder(), "chamada"), functionName & "|(" & literals & ")"
    ShellPython "import runpy; runpy.run_path('UDF_SERVER', run_name='__main__')"
    ReadText Joined(HomeFolder(), "chamada"), answer
    rows = Split(answer, vbLf)
    ReDim grid(UBound(rows), UBound(Split(rows(0), vbTab)))
    For r = 0 To UBound(grid, 1)
        For c = 0 To UBound(grid, 2)
            grid(r, c) = Split(rows(r), vbTab)(c)
            If IsNumeric(grid(r, c)) Then grid(r, c) = Val(grid(r, c))
        Next c
    Next r
    If r * c = 1 Then CallThroughShell = grid(0, 0) Else CallThroughShell = grid
End Function

Private Function Literal(content) As String
    Dim words As String, part
    If IsArray(content) Then
        For Each part In content
            words = words & Literal(part) & ","
        Next part
        Literal = "(" & words & ")"
    ElseIf IsEmpty(content) Then
        Literal = "None"
    ElseIf VarType(content) = vbString Then
        Literal = "r'''" & content & " '''"
    Else
        Literal = Str(CDbl(content))
    End If
End Function

Public Function LinkSourcesOf(book)
    Dim document
    For Each document In StarDesktop.Components
        If Right(ConvertFromURL(document.URL), Len(book.Name)) = book.Name Then
            If document.ExternalDocLinks.Count > 0 Then LinkSourcesOf = document.ExternalDocLinks.ElementNames
        End If
    Next document
End Function

Public Function FingerprintOf(ByVal bookName As String)
    FingerprintOf = Fingerprint(Workbooks(bookName).Worksheets("Programação"))
End Function

Public Sub DeliverTo(ByVal bookName As String, ByVal status As String)
    Deliver Workbooks(bookName), status
    ShowProgress ""
End Sub
""".replace("UDF_SERVER", __file__)

# NextAnswer takes a dialog's answer from a file. LibreOffice's SaveCopyAs writes .xls, so SaveCopyOf can write .xlsx.
DIALOGS_AND_COPIES = """
Public Function NextAnswer(first, second, third)
    Dim answers As String
    ReadText Joined(HomeFolder(), "respostas"), answers
    RemoveFile Joined(HomeFolder(), "respostas")
    NextAnswer = False
    If answers = "" Then Exit Function
    NextAnswer = Split(answers, vbLf)(0)
    answers = Mid(answers, InStr(answers, vbLf) + 1)
    If answers <> "" Then AppendText Joined(HomeFolder(), "respostas"), answers
End Function

Public Sub SaveCopyOf(book, ByVal path As String)
    Dim document, options(0) As New com.sun.star.beans.PropertyValue
    If Not PathExists(Joined(HomeFolder(), "copiar como xlsx")) Then
        book.SaveCopyAs(path)
        Exit Sub
    End If
    options(0).Name = "FilterName"
    options(0).Value = "Calc MS Excel 2007 XML"
    For Each document In StarDesktop.Components
        If Right(ConvertFromURL(document.URL), Len(book.Name)) = book.Name Then
            document.storeToURL ConvertToURL(Left(path, InStrRev(path, ".")) & "xlsx"), options()
        End If
    Next document
End Sub
"""

# Excel has one status bar and one mode of calculation. LibreOffice cannot read the first back, and keeps the second
# for each document: it sets that of whichever is in front, which changes as documents open and close.
APPLICATION = """
Public Sub ShowOnStatusBar(ByVal words)
    Dim path As String
    path = Joined(HomeFolder(), "barra de status")
    If VarType(words) <> vbString Then words = ""
    AppendText path, words & vbLf
End Sub

Public Function StatusBarText()
    Dim history As String, lines
    ReadText Joined(HomeFolder(), "barra de status"), history
    lines = Split(vbLf & history, vbLf)
    StatusBarText = lines(UBound(lines) - 1)
End Function

Public Function IsManual()
    IsManual = PathExists(Joined(HomeFolder(), "manual"))
End Function

Public Sub CalculateByHand(ByVal byHand As Boolean)
    Dim document
    RemoveFile Joined(HomeFolder(), "manual")
    If byHand Then AppendText Joined(HomeFolder(), "manual"), "1"
    For Each document In StarDesktop.Components
        document.enableAutomaticCalculation(Not byHand)
    Next document
End Sub

Public Sub CalculateAll()
    Dim document
    For Each document In StarDesktop.Components
        document.calculateAll()
    Next document
End Sub

' LibreOffice's own gives -1. Excel gives white for no fill, and has red in the lowest byte.
Public Function FillOf(block)
    Dim colour As Long
    colour = block.CellRange.CellBackColor And vbWhite
    FillOf = (colour Mod 256) * 65536 + (colour And 65280) + Int(colour / 65536)
    If block.CellRange.getPropertyState("CellBackColor") = com.sun.star.beans.PropertyState.AMBIGUOUS_VALUE Then
        FillOf = Null
    End If
End Function

Public Function RegistryValue(ByVal path As String)
    Dim values As String
    ReadText Joined(HomeFolder(), "registro"), values
    RegistryValue = FieldOf(values, path)
End Function
"""

_FORWARD = """
Function InAddin(functionName, arguments)
    On Error GoTo Failed
    For Each document In StarDesktop.Components
        If Right(document.URL, 11) = "/Malha.xlam" Then
            address = "vnd.sun.star.script:VBAProject.MalhaFunctions." & functionName
            script = document.ScriptProvider.getScript(address & "?language=Basic&location=document")
        End If
    Next document
    answer = script.invoke(arguments, Array(), Array())
    If IsArray(answer) Then
        Dim grid(1 To UBound(answer) + 1, 1 To UBound(answer(0)) + 1)
        For r = 0 To UBound(answer)
            For c = 0 To UBound(answer(0))
                grid(r + 1, c + 1) = answer(r)(c)
            Next c
        Next r
        InAddin = grid
    Else
        InAddin = answer
    End If
    Exit Function
Failed:
    InAddin = "The stand-in failed at line " & Erl & ": " & Error
End Function
"""


def for_libreoffice(modules):
    def substituted(code):
        return re.sub("|".join(map(re.escape, SUBSTITUTES)), lambda found: SUBSTITUTES[found[0]], code)

    return {name: substituted(code) for name, code in modules.items()} | {"Twins": DIALOGS_AND_COPIES + APPLICATION}


def cell_functions():
    """A cell finds no function of another document, so these, among the user's own macros, pass each call on."""
    lines = [_FORWARD]
    for function in udfs.FUNCTIONS:
        parameters = inspect.signature(function).parameters.values()
        name, required = function.__name__, ", ".join(p.name for p in parameters if p.default is p.empty)
        lines.append(f'Function {name}({required})\n    {name} = InAddin("{name}", Array({required}))\nEnd Function')
    return "\n".join(lines)


if __name__ == "__main__":
    import ast

    from malha_addin import jobs

    call = jobs.home() / "chamada"
    name, _, arguments = call.read_text(encoding=jobs.ENCODING).partition("|")
    rows = getattr(udfs, name)(*ast.literal_eval(arguments))
    call.write_text("\n".join("\t".join(map(str, row)) for row in rows), encoding=jobs.ENCODING)
