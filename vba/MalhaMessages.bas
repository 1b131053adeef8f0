' What the planner is told. Each message also goes to a log, for whoever gives support.
Option Explicit
Option Private Module

Public Const REINSTALL As String = "Feche o Excel e instale de novo, com Malha-Instalador.exe ou Instalar.bat."
Private Const CHOICES_ON_SHOW As Long = 6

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

' The answer is vbYes, vbNo or vbCancel.
Public Sub AskOrCancel(ByVal question As String, ByRef answer As Long)
    LogMessage question
    answer = MsgBox(question, vbQuestion + vbYesNoCancel, "Malha")
End Sub

' Offers the choices in turn, each among its neighbours. "chosen" counts from 1, and is 0 if the planner gives up.
Public Sub AskToChoose(ByVal question As String, ByVal choices As Variant, ByRef chosen As Long)
    Dim offered As Long, answer As Long
    Dim buttons As String
    buttons = IIf(UBound(choices) = 0, "Sim: usa esta. Não: desiste.", "Sim: usa esta. Não: passa à próxima. Cancelar: desiste.")
    Do
        AskOrCancel question & vbLf & Listed(choices, offered) & vbLf & vbLf & _
                    "Usar a " & CStr(offered + 1) & " (" & choices(offered) & ")?" & vbLf & buttons, answer
        chosen = IIf(answer = vbYes, offered + 1, 0)
        offered = (offered + 1) Mod (UBound(choices) + 1)
    Loop While answer = vbNo And UBound(choices) > 0
End Sub

' A message box cuts a long text, so only a few choices are listed, around the one on offer.
Private Function Listed(ByVal choices As Variant, ByVal offered As Long) As String
    Dim first As Long, i As Long
    Dim lines As String
    first = offered - offered Mod CHOICES_ON_SHOW
    For i = first To UBound(choices)
        If i < first + CHOICES_ON_SHOW Then lines = lines & vbLf & CStr(i + 1) & ". " & choices(i)
        If i = first + CHOICES_ON_SHOW Then lines = lines & vbLf & "(e mais " & CStr(UBound(choices) - i + 1) & ")"
    Next i
    Listed = lines
End Function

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

' Empty once a job has ended and its sheets and messages are delivered.
Public Function ShownProgress() As String
    ShownProgress = mProgress
End Function

Private Sub LogMessage(ByVal message As String)
    On Error Resume Next
    AppendText Joined(HomeFolder(), "mensagens.log"), FieldLine(Format$(Now, "yyyy-mm-dd hh:mm:ss"), message)
End Sub
