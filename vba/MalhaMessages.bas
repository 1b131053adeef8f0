' What the planner is told. Each message also goes to a log, for whoever gives support.
Option Explicit
Option Private Module

Public Const REINSTALL As String = "Feche o Excel e instale de novo, com Malha-Instalador.exe ou Instalar.bat."

Private mProgress As String
Private mHolding As Boolean
Private mHeld As String

Public Sub Tell(ByVal message As String, ByVal icon As Long)
    LogMessage message
    If mHolding Then
        AddParagraph mHeld, message
    Else
        MsgBox message, icon, "Malha"
    End If
End Sub

' Autoteste reads the messages itself, so that no box waits for a click.
Public Sub HoldMessages(ByVal holding As Boolean)
    mHolding = holding
End Sub

Public Sub TakeHeldMessages(ByRef messages As String)
    messages = mHeld
    mHeld = ""
End Sub

Public Sub Ask(ByVal question As String, ByRef agreed As Boolean)
    LogMessage question
    agreed = MsgBox(question, vbQuestion + vbYesNo + vbDefaultButton2, "Malha") = vbYes
End Sub

' An empty text gives the status bar back to Excel. Setting it fails while a Protected View window is active.
Public Sub ShowProgress(ByVal progress As String)
    mProgress = progress
    On Error Resume Next
    If progress = "" Then
        Application.StatusBar = False
    Else
        Application.StatusBar = Left$("Malha: " & progress, 255)
    End If
End Sub

' Empty once a job has ended and its sheets and messages are delivered. LibreOffice cannot read its status bar back.
Public Function ShownProgress() As String
    ShownProgress = mProgress
End Function

Private Sub LogMessage(ByVal message As String)
    On Error Resume Next
    AppendText Joined(HomeFolder(), "mensagens.log"), FieldLine(Format$(Now, "yyyy-mm-dd hh:mm:ss"), message)
End Sub
