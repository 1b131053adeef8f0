' The questions of the buttons that begin and end a week: Iniciar semana, Próximo mês and Publicar.
Option Explicit
Option Private Module

Private Const NEXT_WEEK As String = "7 dias após a Data inicial"
Private Const NEXT_FIRST As String = "dia 1º do mês seguinte"
Private Const FOLDER_PICKER As Long = 4

Private mOrdersFolder As String    ' The last one chosen

Public Sub StartWeek(ByVal book As Workbook)
    Dim firstDay As String, fields As String
    Dim goesOn As Boolean
    If RefusedToStart(book) Then Exit Sub
    firstDay = InputBox("Em que data começa a nova semana? (dd/mm/aaaa)", "Malha: iniciar semana", NEXT_WEEK)
    If firstDay = "" Then Exit Sub
    fields = FieldLine("data", IIf(firstDay = NEXT_WEEK, "", firstDay))
    AddOptionalFile "estoques", "os estoques medidos nessa data", "valem os estoques que o plano previa", fields, goesOn
    If goesOn Then AddOptionalFile "movimentos", "os movimentos realizados", "vale o que o plano previa", fields, goesOn
    If goesOn Then StartOnBook book, "semana", fields
End Sub

' Closing the file dialog leads back to the question, so that no file is left out by a slip.
Private Sub AddOptionalFile(ByVal key As String, ByVal content As String, ByVal otherwise As String, _
                            ByRef fields As String, ByRef goesOn As Boolean)
    Dim path As String
    Dim answer As Long
    Do
        AskOrCancel "Você tem um arquivo com " & content & "?" & vbLf & vbLf & "Sem ele, " & otherwise & ".", answer
        If answer = vbYes Then PickSource "o arquivo com " & content, path
    Loop While answer = vbYes And path = ""
    goesOn = answer = vbYes Or answer = vbNo
    fields = fields & FieldLine(key, path)
End Sub

Public Sub StartNextMonth(ByVal book As Workbook)
    Dim firstDay As String, frozenDays As String
    If RefusedToStart(book) Then Exit Sub
    firstDay = InputBox("Em que data começa o novo horizonte? (dd/mm/aaaa)", "Malha: próximo mês", NEXT_FIRST)
    If firstDay = "" Then Exit Sub
    If firstDay = NEXT_FIRST Then firstDay = ""
    frozenDays = InputBox("Quantos dias do plano atual ficam congelados?", "Malha: próximo mês", "0")
    If frozenDays = "" Then Exit Sub
    StartOnBook book, "proximo-mes", FieldLine("data", firstDay) & FieldLine("congelar", frozenDays)
End Sub

' No orders are written for a workbook that could not then record them as published.
Public Sub StartPublishing(ByVal book As Workbook)
    Dim folder As String
    If RefusedToStart(book) Then Exit Sub
    If ObstacleIn(book) <> "" Then
        Tell ObstacleIn(book) & " Nada foi publicado.", vbExclamation
        Exit Sub
    End If
    PickFolder book, folder
    If IsWebAddress(folder) Then
        Tell "Escolha uma pasta deste computador ou da rede, e não um endereço da web. A do OneDrive, " & _
             "em Este Computador, serve.", vbExclamation
    ElseIf folder <> "" Then
        mOrdersFolder = folder
        StartOnBook book, "publicar", FieldLine("pasta", folder)
    End If
End Sub

' The folder is empty if the planner gives up.
Private Sub PickFolder(ByVal book As Workbook, ByRef folder As String)
    Dim picker As Object
    Dim start As String
    start = IIf(mOrdersFolder = "", book.Path, mOrdersFolder)
    Set picker = Application.FileDialog(FOLDER_PICKER)
    picker.Title = "Malha: em que pasta gravar as ordens?"
    picker.ButtonName = "Publicar"
    If start <> "" And Not IsWebAddress(start) Then picker.InitialFileName = Joined(start, "")
    If picker.Show <> 0 Then folder = picker.SelectedItems(1)
End Sub

Private Function IsWebAddress(ByVal path As String) As Boolean
    IsWebAddress = InStr(path, "://") > 0
End Function
