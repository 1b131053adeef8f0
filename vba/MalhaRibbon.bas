' The ribbon's callbacks. A button's tag names an action of malha_addin/actions.py.
Option Explicit

Public Const GUIDE_FILE As String = "Malha-guia.html"

Public Sub MalhaOnBookAction(ByVal control As Object)
    StartOnBook ActiveWorkbook, control.Tag, ""
End Sub

Public Sub MalhaOnFreeAction(ByVal control As Object)
    If control.Tag = "diagnostico" Then ForgetServerFault
    StartAlone control.Tag
End Sub

Public Sub MalhaOnImport(ByVal control As Object)
    StartImport ActiveWorkbook, control.Tag
End Sub

Public Sub MalhaOnImportWithOptions(ByVal control As Object)
    StartImportWithOptions ActiveWorkbook
End Sub

Public Sub MalhaOnComplete(ByVal control As Object)
    StartRevision ActiveWorkbook, control.Tag, ""
End Sub

Public Sub MalhaOnSelfTest(ByVal control As Object)
    StartSelfTest
End Sub

Public Sub MalhaOnWeek(ByVal control As Object)
    StartWeek ActiveWorkbook
End Sub

Public Sub MalhaOnNextMonth(ByVal control As Object)
    StartNextMonth ActiveWorkbook
End Sub

Public Sub MalhaOnPublish(ByVal control As Object)
    StartPublishing ActiveWorkbook
End Sub

Public Sub MalhaOnStop(ByVal control As Object)
    StopJob
End Sub

Public Sub MalhaOnResults(ByVal control As Object)
    If PathExists(ResultsFolder()) Then
        ShowInWindows ResultsFolder()
    Else
        Tell "Ainda não há resultados guardados.", vbInformation
    End If
End Sub

Public Sub MalhaOnHelp(ByVal control As Object)
    Dim guide As String
    guide = Joined(ThisWorkbook.Path, GUIDE_FILE)
    If PathExists(guide) Then
        ShowInWindows guide
    Else
        Tell "O guia não está na pasta do suplemento. " & REINSTALL, vbExclamation
    End If
End Sub

' What the button of the .xlsm template runs.
Public Sub MalhaOptimize()
    StartOnBook ActiveWorkbook, "otimizar", ""
End Sub

Private Sub ShowInWindows(ByVal path As String)
    On Error GoTo Refused
    ThisWorkbook.FollowHyperlink path
    Exit Sub
Refused:
    Tell "Abra pelo Explorador de Arquivos:" & vbLf & path, vbInformation
End Sub
