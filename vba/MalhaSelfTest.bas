' Autoteste: clicks Malha's buttons on scratch workbooks, one step after another, and writes a report for support.
' A step starts a job, and a timer waits for its end, so jobs are polled just as they are for a planner.
' MalhaSelfSteps says what each step does, and MalhaSelfChecks what it must leave behind.
Option Explicit
Option Private Module

Private Const STEP_MINUTES As Long = 5

Private mStep As Long    ' The step under way, counted from 1; 0 when there is no self-test
Private mStepEndsBy As Date
Private mStopAsked As Boolean
Private mBook As Object
Private mJob As String

Public Sub StartSelfTest()
    Dim agreed As Boolean
    If mStep > 0 Then
        Ask "O Autoteste está em andamento. Quer interrompê-lo e ver o relatório até aqui?", agreed
        If agreed And mStep > 0 Then GiveUp "Interrompido a pedido. Barra de status: " & ShownProgress()
    ElseIf Not RefusedAsBusy() Then
        BeginReport
        HoldMessages True
        ForgetServerFault
        mStopAsked = False
        NextStep
    End If
End Sub

Public Sub MalhaSelfTestTick()
    If mStep = 0 Then Exit Sub
    On Error GoTo Failed
    If ShownProgress() = "" Then
        EndStep
    ElseIf Now > mStepEndsBy Then
        GiveUp "Não terminou em " & CStr(STEP_MINUTES) & " minutos. Barra de status: " & ShownProgress()
    Else
        If StepName() = "Parar" And Not mStopAsked And InStr(ShownProgress(), "R$") > 0 Then
            mStopAsked = True
            CheckStatusBar
            StopJob
        End If
        ScheduleTick
    End If
    Exit Sub
Failed:
    GiveUp ErrorText()
End Sub

' The tables of a scratch workbook are changed with no confirmation.
Public Function IsScratch(ByVal book As Object) As Boolean
    On Error GoTo NoScratch
    IsScratch = book.Name = mBook.Name
NoScratch:
End Function

Private Function StepName() As String
    StepName = Split(SELF_TEST_STEPS, ",")(mStep - 1)
End Function

Private Sub NextStep()
    mStep = mStep + 1
    If StepName() = "Exemplo" Then CloseUnsaved mBook
    TryToBegin
    mJob = RunningJob()
    mStepEndsBy = Now + TimeSerial(0, STEP_MINUTES, 0)
    If mJob = "" Then
        EndStep
    Else
        ScheduleTick
    End If
End Sub

' A step that cannot begin fails, and the others still run.
Private Sub TryToBegin()
    On Error GoTo Failed
    If Not mBook Is Nothing Then mBook.Activate
    BeginStep StepName(), mBook
    Exit Sub
Failed:
    Record StepName(), False, ErrorText()
End Sub

Private Sub EndStep()
    Dim said As String
    Dim opened As Object
    TakeHeldMessages said
    Set opened = OpenedByJob()
    If StepName() = "Planilha de rascunho" Or StepName() = "Exemplo" Then
        Set mBook = opened
        If mBook Is Nothing Then
            GiveUp "A planilha não abriu. " & said
            Exit Sub
        End If
    Else
        TryToCheck opened, said
        CloseUnsaved opened
    End If
    If mStep > UBound(Split(SELF_TEST_STEPS, ",")) Then
        Finish
    Else
        NextStep
    End If
End Sub

Private Sub TryToCheck(ByVal opened As Object, ByVal said As String)
    On Error GoTo Failed
    If StepName() = "Parar" Then
        CheckStoppedPlan mBook, mStopAsked, said
    Else
        CheckStep StepName(), mBook, opened, said
    End If
    Exit Sub
Failed:
    Record StepName(), False, ErrorText()
End Sub

' Only the workbook that this very job opened, since it will be closed without saving.
Private Function OpenedByJob() As Object
    Dim book As Workbook
    Set OpenedByJob = Nothing
    For Each book In Workbooks
        If mJob <> "" And Right$(book.Name, Len(mJob) + 6) = " " & mJob & ".xlsx" Then Set OpenedByJob = book
    Next book
End Function

Private Sub ScheduleTick()
    Application.OnTime Now + TimeSerial(0, 0, 1), "'" & Replace(ThisWorkbook.Name, "'", "''") & "'!MalhaSelfTestTick"
End Sub

Private Sub GiveUp(ByVal reason As String)
    Record StepName(), False, reason & " As etapas seguintes não foram feitas."
    AbandonJob
    Finish
End Sub

Private Sub Finish()
    Dim unread As String
    mStep = 0
    CloseUnsaved mBook
    TakeHeldMessages unread
    HoldMessages False
    ShowReport
End Sub

Private Sub CloseUnsaved(ByRef book As Object)
    Dim path As String
    If book Is Nothing Then Exit Sub
    On Error Resume Next
    path = Joined(ResultsFolder(), book.Name)
    book.Close False
    RemoveFile path
    Set book = Nothing
End Sub

Public Function ErrorText() As String
    ErrorText = "Erro " & CStr(Err.Number) & ": " & Err.Description
End Function
