' What becomes of a finished job. Its file is removed only once its sheets are in the planner's workbook.
' That workbook is an Object here: if it was closed, even converting it to a Workbook may raise an error.
Option Explicit
Option Private Module

Private Const AS_THE_TRUST_CENTER_SAYS As Long = 2

Public Sub Deliver(ByVal book As Object, ByVal status As String)
    Dim path As String, message As String
    Dim icon As Long
    Dim changed As Boolean
    path = Joined(ResultsFolder(), FieldOf(status, "file"))
    message = FieldOf(status, "message")
    icon = IIf(FieldOf(status, "state") = "done", vbInformation, vbExclamation)
    If FieldOf(status, "version") = "" Then    ' A later program reports the difference itself
        AddParagraph message, "O suplemento é da versão " & MALHA_VERSION & " e o programa, de uma anterior. " & REINSTALL
    End If
    Select Case FieldOf(status, "delivery")
        Case "question"
            AnswerQuestion book, status, message
        Case "sheets"
            DeliverSheets book, path, status, message
        Case "tables"
            ReviseTables book, path, FieldOf(status, "tables"), message, changed
            If changed Then DeliverSheets book, path, status, message
        Case "workbook"
            OpenApart path, message
    End Select
    If message <> "" Then Tell message, icon
End Sub

' The job runs again with the answer. "choices" and "answers" have a line for each choice: what it says, and what it sends.
Private Sub AnswerQuestion(ByVal book As Object, ByVal status As String, ByRef message As String)
    Dim chosen As Long
    If IsOpen(book) Then AskToChoose message, Split(FieldOf(status, "choices"), vbLf), chosen
    If chosen = 0 Then
        message = "Nada foi importado, e nada mudou na planilha."
    Else
        message = ""
        StartAgain book, FieldLine("respostas", Split(FieldOf(status, "answers"), vbLf)(chosen - 1))
    End If
End Sub

Private Sub DeliverSheets(ByVal book As Object, ByVal path As String, ByVal status As String, ByRef message As String)
    Dim obstacle As String, notes As String
    obstacle = ObstacleIn(book)
    If obstacle = "" Then
        ShowProgress "trazendo os resultados..."
        BringSheets book, path, status, notes, obstacle
        ShowProgress "fim do cálculo."
    End If
    If obstacle = "" Then
        RemoveFile path
        If Not IsActiveBook(book) Then AddParagraph message, "As abas novas estão em " & book.Name & "."
        AddParagraph message, notes
    Else
        AddParagraph message, obstacle & " O resultado está guardado em " & path & " (botão Resultados)."
        OpenApart path, message
    End If
End Sub

' Why the sheets cannot go into the workbook, or nothing.
Public Function ObstacleIn(ByVal book As Object) As String
    If Not IsOpen(book) Then
        ObstacleIn = "A planilha foi fechada durante o cálculo."
    ElseIf book.ProtectStructure Then
        ObstacleIn = "A pasta de trabalho foi protegida durante o cálculo e não aceita abas novas."
    ElseIf book.Worksheets(1).Rows.Count <= 65536 Then
        ObstacleIn = "Uma planilha .xls não aceita as abas do Malha. Salve-a como .xlsx e abra-a de novo."
    ElseIf Uses1904(book) Then
        ObstacleIn = "A planilha usa o sistema de datas de 1904, que deslocaria as datas do resultado em quatro anos."
    End If
End Function

' Any member of a closed workbook raises an error.
Private Function IsOpen(ByVal book As Object) As Boolean
    Dim other As Workbook
    On Error GoTo Gone
    For Each other In Workbooks
        If other.Name = book.Name Then IsOpen = True
    Next other
Gone:
End Function

Private Function Uses1904(ByVal book As Object) As Boolean
    On Error GoTo Unknown
    Uses1904 = book.Date1904
Unknown:
End Function

Private Function IsActiveBook(ByVal book As Object) As Boolean
    On Error GoTo NoBook
    IsActiveBook = ActiveWorkbook.Name = book.Name
NoBook:
End Function

' Next month's copy may hold the workbook's macros, which Excel would run unasked in a file that a macro opens.
Private Sub OpenApart(ByVal path As String, ByRef message As String)
    Dim host As Object
    Dim security As Long
    On Error Resume Next
    Set host = Application
    security = host.AutomationSecurity
    host.AutomationSecurity = AS_THE_TRUST_CENTER_SAYS
    Err.Clear
    Workbooks.Open path
    If Err.Number <> 0 Then AddParagraph message, "O Excel não abriu o arquivo " & path & " (" & Err.Description & ")."
    host.AutomationSecurity = security
End Sub

Public Sub AddParagraph(ByRef message As String, ByVal paragraph As String)
    If message <> "" And paragraph <> "" Then message = message & vbLf & vbLf
    message = message & paragraph
End Sub
