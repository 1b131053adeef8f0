' Importar and Completar rede: the questions before the job, and the confirmation before any table changes.
Option Explicit
Option Private Module

Private Const NO_OPTIONS As String = "nenhuma"
Private Const SOURCE_TYPES As String = "CSV ou planilha,*.csv;*.txt;*.tsv;*.xlsx;*.xlsm;*.xlsb;*.xls;*.ods,Todos os arquivos,*.*"

' By action: the options that were last typed.
Private mTyped As String

' A doubt about the file comes back as a question, which MalhaDelivery puts to the planner.
Public Sub StartImport(ByVal book As Workbook, ByVal action As String)
    Dim source As String
    If RefusedToStart(book) Then Exit Sub
    PickSource "o arquivo a importar", source
    If source <> "" Then StartRevision book, action, FieldLine("fonte", source)
End Sub

' Options that no doubt calls for, such as a filter, are typed.
Public Sub StartImportWithOptions(ByVal book As Workbook)
    Dim action As String, source As String, typed As String
    Dim chosen As Long
    If RefusedToStart(book) Then Exit Sub
    AskToChoose "O que o arquivo traz?", Array("Demanda", "Produção", "Estoques", "Movimentos"), chosen
    If chosen = 0 Then Exit Sub
    action = "importar-" & Choose(chosen, "demanda", "producao", "estoque", "movimentos")
    PickSource "o arquivo a importar", source
    If source = "" Then Exit Sub
    typed = FieldOf(mTyped, action)
    If typed = "" Then typed = NO_OPTIONS
    typed = InputBox(OptionsQuestion(action), "Malha: opções da importação", typed)
    If typed = "" Then Exit Sub
    mTyped = FieldLine(action, typed) & mTyped
    StartRevision book, action, FieldLine("fonte", source) & FieldLine("opcoes", typed)
End Sub

' The path is empty if the planner gives up.
Public Sub PickSource(ByVal what As String, ByRef path As String)
    Dim picked As Variant
    picked = Application.GetOpenFilename(SOURCE_TYPES, 1, "Malha: escolha " & what)
    path = IIf(VarType(picked) = vbString, picked, "")
End Sub

Private Function OptionsQuestion(ByVal action As String) As String
    Dim choices As String
    If action = "importar-demanda" Or action = "importar-producao" Then
        choices = "ano 2025: usa os mesmos meses desse ano como previsão" & vbLf
    End If
    If action <> "importar-movimentos" Then choices = choices & "manter outros: não zera os locais que o arquivo não traz" & vbLf
    OptionsQuestion = "Escreva as opções, separadas por ponto e vírgula, ou " & NO_OPTIONS & ":" & vbLf & vbLf & _
                      choices & "filtro Coluna=Valor: usa só essas linhas"
End Function

Public Sub StartRevision(ByVal book As Workbook, ByVal action As String, ByVal fields As String)
    If RefusedToStart(book) Then Exit Sub
    RememberTables book
    StartOnBook book, action, fields
End Sub

' "changed" tells whether the report sheets, which describe the change, are to follow.
Public Sub ReviseTables(ByVal book As Object, ByVal path As String, ByVal tables As String, _
                        ByRef message As String, ByRef changed As Boolean)
    Dim obstacle As String, copies As String
    Dim agreed As Boolean
    obstacle = ObstacleIn(book)
    If obstacle = "" Then obstacle = ObstacleInTables(book, tables)
    If obstacle = "" Then
        agreed = IsScratch(book)
        If Not agreed Then
            Ask message & vbLf & vbLf & "Fazer estas mudanças em " & book.Name & "? Cada aba alterada ganha antes uma cópia.", agreed
        End If
        If agreed Then
            ShowProgress "alterando as tabelas..."
            ChangeTables book, path, tables, copies, obstacle
            changed = obstacle = ""
            message = IIf(changed, "Pronto. O que mudou está em amarelo.", obstacle)
            If changed And AddsRows(tables) Then
                AddParagraph message, "Se uma soma ou um gráfico seu ia até a última linha, estenda-o às linhas novas."
            End If
            If copies <> "" Then AddParagraph message, "O que havia antes está em: " & copies & "."
        Else
            message = "Nada mudou na planilha. O relatório está em " & path & " (botão Resultados)."
        End If
    Else
        message = obstacle & " Nada mudou nas tabelas. Clique de novo para refazer o cálculo."
        RemoveFile path
    End If
    ForgetTables
End Sub
