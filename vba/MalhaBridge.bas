' The only way to Python. The builder routes the settings of the xlwings module here, so that no workbook,
' sheet or neighbouring file can choose the interpreter.
Option Explicit
Option Private Module

Public Const LAUNCH_LOG As String = "partida.txt"

Private mInterpreter As String
Private mLaunching As String

' The interpreter that "malha instalar" recorded.
Public Sub FindPython(ByRef found As Boolean)
    Dim settings As String
    ReadText Joined(HomeFolder(), "python.txt"), settings
    mInterpreter = FieldOf(settings, "python")
    found = PathExists(mInterpreter)
End Sub

' Python only starts a detached worker, and RunPython does not wait even for that: MalhaPoll notices a start that
' failed. The job's id is digits and hyphens.
Public Sub LaunchWorker(ByVal job As String, ByRef started As Boolean)
    started = False
    If ForbidsCommandPrompt() Then Exit Sub
    mLaunching = job
    On Error GoTo Refused
    started = RunPython("import malha_addin.launcher; malha_addin.launcher.launch('" & job & "')") = 0
Refused:
    mLaunching = ""
End Sub

' RunPython is a Function, so a cell could call it. It runs only during LaunchWorker.
Public Function IsLaunching() As Boolean
    IsLaunching = mLaunching <> ""
End Function

' The file to which RunPython sends the errors of cmd.exe and of Python's start.
Public Function LaunchLog() As String
    LaunchLog = Joined(Joined(JobsFolder(), mLaunching), LAUNCH_LOG)
End Function

' The fallback stays a Variant: as a String, False would be "Falso" on a Portuguese Windows.
Public Function GetConfig(ByVal key As String, Optional ByVal fallback As Variant = "") As Variant
    Select Case key
        Case "INTERPRETER_WIN", "INTERPRETER"
            GetConfig = mInterpreter
        Case "ADD_WORKBOOK_TO_PYTHONPATH"
            GetConfig = "false"
        Case Else
            GetConfig = fallback
    End Select
End Function
