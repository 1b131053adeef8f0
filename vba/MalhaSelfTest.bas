' Autoteste: clicks Malha's buttons on scratch workbooks, one step after another, and writes a report for support.
' A step starts a job, and a timer waits for its end, so jobs are polled just as they are for a planner.
Option Explicit
Option Private Module

Private Const STEP_MINUTES As Long = 5
Private Const LAST_STEP As Long = 8

Private mStep As Long    ' The step under way; 0 when there is no self-test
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
        mStep = 1
        BeginStep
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
        If mStep = LAST_STEP And Not mStopAsked And InStr(ShownProgress(), "R$") > 0 Then
            mStopAsked = True
            StopJob
        End If
        ScheduleTick
    End If
    Exit Sub
Failed:
    GiveUp ErrorText()
End Sub

Private Function StepName() As String
    StepName = Choose(mStep, "Diagnóstico", "Planilha de rascunho", "Otimizar", "Otimizar de novo", "Simular", _
                      "Validar", "Exemplo", "Parar")
End Function

' An edit is never saved, so each step also shows that unsaved edits reach Python.
Private Sub BeginStep()
    On Error GoTo Failed
    Select Case mStep
        Case 1
            StartAlone "diagnostico"
        Case 2
            StartAlone "autoteste"
        Case 3
            RunOnScratch "otimizar"
        Case 4
            TypeIn Beside(mBook, "Arcos", "Custo fixo*", 1, 0), 100
            RunOnScratch "otimizar"
        Case 5
            TypeIn Beside(mBook, "Programação", "Fixar", 1, 0), "Sim"
            RunOnScratch "simular"
        Case 6
            TypeIn Beside(mBook, "Rotas", "Destino", 1, 0), "Bsae"
            RunOnScratch "validar"
        Case 7
            CloseScratch
            StartAlone "exemplo-glp"
        Case 8
            TypeIn Beside(mBook, "Parâmetros", "Tempo limite*", 0, 1), 3600
            RunOnScratch "otimizar"
    End Select
    mJob = RunningJob()
    mStepEndsBy = Now + TimeSerial(0, STEP_MINUTES, 0)
    ScheduleTick
    Exit Sub
Failed:
    GiveUp ErrorText()
End Sub

Private Sub EndStep()
    Dim said As String
    TakeHeldMessages said
    Select Case mStep
        Case 1: CheckDiagnosis said
        Case 2: AdoptScratch "Rascunho do Autoteste"
        Case 7: AdoptScratch "Exemplo GLP"
        Case 3: CheckFirstPlan mBook, said
        Case 4: CheckSecondPlan mBook, said
        Case 5: CheckEditedPlan mBook, said
        Case 6: CheckProblems mBook, said
        Case 8: CheckStoppedPlan mBook, mStopAsked, said
    End Select
    If mStep > 1 And mBook Is Nothing Then
        GiveUp "A planilha não abriu. " & said
    ElseIf mStep = LAST_STEP Then
        Finish
    Else
        mStep = mStep + 1
        BeginStep
    End If
End Sub

' Only the workbook that this very job opened, since it will be closed without saving.
Private Sub AdoptScratch(ByVal label As String)
    Dim book As Workbook
    For Each book In Workbooks
        If book.Name = label & " " & mJob & ".xlsx" Then Set mBook = book
    Next book
End Sub

Private Sub TypeIn(ByVal cell As Object, ByVal content As Variant)
    cell.Value = content
End Sub

Private Sub RunOnScratch(ByVal action As String)
    mBook.Activate
    StartOnBook mBook, action, ""
End Sub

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
    CloseScratch
    TakeHeldMessages unread
    HoldMessages False
    ShowReport
End Sub

Private Sub CloseScratch()
    Dim path As String
    If mBook Is Nothing Then Exit Sub
    On Error Resume Next
    path = Joined(ResultsFolder(), mBook.Name)
    mBook.Close False
    RemoveFile path
    Set mBook = Nothing
End Sub

Public Function ErrorText() As String
    ErrorText = "Erro " & CStr(Err.Number) & ": " & Err.Description
End Function
