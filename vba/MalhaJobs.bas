' One job at a time: snapshot the workbook, start the worker, poll its status, hand the result over.
Option Explicit
Option Private Module

' A worker is dead after this long with no heartbeat. Polls count too, so that a PC waking up kills no job.
Private Const SILENT_SECONDS As Long = 30
Private Const SILENT_POLLS As Long = 10
Private Const STOP_SECONDS As Long = 3
' Python is not going to start after this many polls: if it has written an error, or if a policy may hold it up.
Private Const FAILED_START_POLLS As Long = 3
Private Const HELD_START_POLLS As Long = SILENT_POLLS - 1

Private mJob As String
Private mRequest As String
Private mBook As Object    ' LibreOffice clears a variable declared As Workbook between macros
Private mBeat As String
Private mHeardAt As Date
Private mSilentPolls As Long
Private mPollAt As Date
Private mStopping As Boolean

Public Sub StartOnBook(ByVal book As Workbook, ByVal action As String, ByVal fields As String)
    If Not RefusedToStart(book) Then StartJob book, FieldLine("action", action) & FieldLine("book", book.Name) & fields
End Sub

' Repeats the job that has just ended, with more fields in its request. Of two fields of one name, the later counts.
Public Sub StartAgain(ByVal book As Workbook, ByVal fields As String)
    If Not RefusedToStart(book) Then StartJob book, mRequest & fields
End Sub

Public Function RefusedToStart(ByVal book As Workbook) As Boolean
    RefusedToStart = True
    If RefusedAsBusy() Then Exit Function
    If book Is Nothing Then
        Tell "Abra a planilha da sua malha e, se o Excel pedir, clique em Habilitar Edição. " & _
             "Para começar, use Nova planilha ou Exemplo.", vbExclamation
    ElseIf book.ProtectStructure Then
        Tell "A pasta de trabalho está protegida e não aceita abas novas. " & _
             "Desligue Revisão > Proteger Pasta de Trabalho e clique de novo.", vbExclamation
    Else
        RefusedToStart = False
    End If
End Function

Public Sub StartAlone(ByVal action As String)
    If Not RefusedAsBusy() Then StartJob Nothing, FieldLine("action", action)
End Sub

Public Function RefusedAsBusy() As Boolean
    If mJob = "" Then Exit Function
    RefusedAsBusy = True
    ResumePolling
    Tell "O Malha ainda está trabalhando. Espere o fim na barra de status ou clique em Parar.", vbInformation
End Function

Public Sub StopJob()
    Dim agreed As Boolean
    If mJob = "" Then
        Tell "Não há cálculo em andamento.", vbInformation
    ElseIf mStopping Then
        Ask "O Malha já está parando. Quer abandonar este cálculo, sem resultado?", agreed
        If agreed Then AbandonJob
    Else
        mStopping = True
        Signal "parar"
        ShowProgress "parando..."
        ResumePolling
        AwaitEnd
    End If
End Sub

Public Sub AbandonJob()
    If mJob = "" Then Exit Sub
    Signal "abandonar"
    ForgetJob
    ShowProgress ""
End Sub

Public Function RunningJob() As String
    RunningJob = mJob
End Function

' OnTime counts whole seconds, and after Parar the planner is waiting. A slower end is left to the polls.
Private Sub AwaitEnd()
    Dim status As String, stopped As String
    Dim began As Double
    began = Timer
    stopped = mJob
    Do While mJob = stopped And Abs(Timer - began) < STOP_SECONDS
        ReadText JobFile("estado.txt"), status
        If CanFinish(status) Then FinishJob status
        If mJob = stopped Then Pause 50
    Loop
End Sub

' Not while Shift is held: opening a workbook would then end the macro, with calculation manual and events off.
Private Function CanFinish(ByVal status As String) As Boolean
    CanFinish = HasEnded(status) And Not ShiftIsDown()
End Function

Private Function HasEnded(ByVal status As String) As Boolean
    HasEnded = FieldOf(status, "state") <> "" And FieldOf(status, "state") <> "running"
End Function

' OnTime runs this only when Excel is ready, so never while a cell is being edited or a dialog is open.
Public Sub MalhaPoll()
    Dim status As String
    If mJob = "" Then Exit Sub
    ReadText JobFile("estado.txt"), status
    If CanFinish(status) Then
        FinishJob status
    ElseIf HasEnded(status) Then
        SchedulePoll
    ElseIf FailedToStart() Then
        Signal "abandonar"
        FailJob WhyPythonDidNotStart()
    ElseIf FellSilent(FieldOf(status, "beat")) Then
        Signal "parar"
        FailJob "O cálculo foi interrompido antes do fim. Nada mudou na planilha. Tente de novo; " & _
                "se acontecer outra vez, clique em Diagnóstico."
    Else
        If status <> "" And Not mStopping Then ShowProgress FieldOf(status, "progress")
        SchedulePoll
    End If
End Sub

Private Sub StartJob(ByVal book As Workbook, ByVal request As String)
    Dim found As Boolean, started As Boolean
    FindPython found
    If Not found Then
        Tell "O Python do Malha não foi encontrado neste computador. " & REINSTALL, vbCritical
        Exit Sub
    End If
    On Error GoTo Unwritable
    OpenJob book
    mRequest = request
    AppendText JobFile("pedido.txt"), request & FieldLine("versao", MALHA_VERSION)
    If Not book Is Nothing Then
        CalculateIfManual
        book.SaveCopyAs JobFile("entrada." & ExtensionOf(book))
    End If
    On Error GoTo 0
    LaunchWorker mJob, started
    If started Then
        mHeardAt = Now
        SchedulePoll
    Else
        FailJob WhyPythonDidNotStart()
    End If
    Exit Sub
Unwritable:
    FailJob "Não foi possível gravar uma cópia de trabalho da planilha (" & Err.Description & "). " & _
            "Veja se há espaço no disco."
End Sub

Private Sub OpenJob(ByVal book As Workbook)
    Randomize
    mJob = Format$(Now, "yyyymmdd-hhmmss") & "-" & CStr(100000 + Int(Rnd * 900000))
    Set mBook = book
    mBeat = ""
    mSilentPolls = 0
    mStopping = False
    mPollAt = Now + TimeSerial(0, 5, 0)
    ShowProgress "iniciando..."
    EnsureFolder JobsFolder()
    MkDir Joined(JobsFolder(), mJob)
End Sub

' SaveCopyAs keeps the workbook's format, and an unsaved workbook's name has no extension to tell it.
Private Function ExtensionOf(ByVal book As Workbook) As String
    Select Case book.FileFormat
        Case 50: ExtensionOf = "xlsb"
        Case 52: ExtensionOf = "xlsm"
        Case 56: ExtensionOf = "xls"
        Case 60: ExtensionOf = "ods"
        Case Else: ExtensionOf = "xlsx"
    End Select
End Function

Private Function JobFile(ByVal entry As String) As String
    JobFile = Joined(Joined(JobsFolder(), mJob), entry)
End Function

Private Sub Signal(ByVal entry As String)
    On Error Resume Next
    AppendText JobFile(entry), "1"
End Sub

' The launcher creates the worker's log as soon as Python runs.
Private Function FailedToStart() As Boolean
    Dim errors As String
    If mSilentPolls < FAILED_START_POLLS Or PathExists(JobFile("registro.txt")) Then Exit Function
    ReadText JobFile(LAUNCH_LOG), errors
    FailedToStart = errors <> ""
    If mSilentPolls >= HELD_START_POLLS Then FailedToStart = errors <> "" Or RestrictsCommandPrompt() Or IsOverdue()
End Function

Private Function FellSilent(ByVal beat As String) As Boolean
    If beat <> "" And beat <> mBeat Then
        mBeat = beat
        mHeardAt = Now
        mSilentPolls = 0
    Else
        mSilentPolls = mSilentPolls + 1
        FellSilent = mSilentPolls >= SILENT_POLLS And IsOverdue()
    End If
End Function

Private Function IsOverdue() As Boolean
    IsOverdue = Now > mHeardAt + TimeSerial(0, 0, SILENT_SECONDS)
End Function

Private Sub SchedulePoll()
    On Error Resume Next
    mPollAt = Now + TimeSerial(0, 0, 1)
    Err.Clear
    Application.OnTime mPollAt, "'" & Replace(ThisWorkbook.Name, "'", "''") & "'!MalhaPoll"
    If Err.Number <> 0 Then mPollAt = 0
End Sub

' Excel refuses a timer while a Protected View window is in front, and may drop one. The job would then never end,
' so a click or a change of window restarts the polling.
Public Sub ResumePolling()
    If mJob <> "" And Now > mPollAt + TimeSerial(0, 0, 5) Then SchedulePoll
End Sub

' The answer to a question starts another job.
Private Sub FinishJob(ByVal status As String)
    Dim book As Object
    Set book = mBook
    ForgetJob
    Deliver book, status
    If mJob = "" Then ShowProgress ""
End Sub

Private Sub FailJob(ByVal message As String)
    Dim folder As String
    folder = Joined(JobsFolder(), mJob)
    ForgetJob
    Tell message & vbLf & vbLf & "Detalhes para o suporte: " & folder, vbCritical
    ShowProgress ""
End Sub

Private Sub ForgetJob()
    mJob = ""
    Set mBook = Nothing
    ShowProgress "fim do cálculo."
End Sub
