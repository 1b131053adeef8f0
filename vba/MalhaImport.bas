' Importar and Completar rede: the questions before the job, and the confirmation before any table changes.
Option Explicit
Option Private Module

Private Const NO_OPTIONS As String = "nenhuma"
Private Const SOURCE_TYPES As String = "CSV ou planilha,*.csv;*.txt;*.tsv;*.xlsx;*.xlsm;*.xlsb;*.xls;*.ods,Todos os arquivos,*.*"

' By action: what was last typed, since a doubt is settled by importing again with one more option.
Private mTyped As String

Public Sub StartImport(ByVal book As Workbook, ByVal action As String)
    Dim source As Variant
    Dim typed As String
    If RefusedToStart(book) Then Exit Sub
    source = Application.GetOpenFilename(SOURCE_TYPES, 1, "Malha: escolha o arquivo a importar")
    If VarType(source) <> vbString Then Exit Sub
    typed = FieldOf(mTyped, action)
    If typed = "" Then typed = NO_OPTIONS
    typed = InputBox(OptionsQuestion(action), "Malha: opções da importação", typed)
    If typed = "" Then Exit Sub
    mTyped = FieldLine(action, typed) & mTyped
    StartRevision book, action, FieldLine("fonte", source) & FieldLine("opcoes", typed)
End Sub

Private Function OptionsQuestion(ByVal action As String) As String
    Dim choices As String
    If action <> "importar-estoque" Then choices = "ano 2025: usa os mesmos meses desse ano como previsão" & vbLf
    OptionsQuestion = "Para importar o arquivo como está, use " & NO_OPTIONS & ". Ou escreva opções, separadas por " & _
                      "ponto e vírgula:" & vbLf & vbLf & choices & _
                      "manter outros: não zera os locais que o arquivo não traz" & vbLf & _
                      "filtro Coluna=Valor: usa só essas linhas" & vbLf & vbLf & _
                      "Se o arquivo deixar dúvida, o Malha diz que opção escrever."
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
        Ask message & vbLf & vbLf & "Fazer estas mudanças em " & book.Name & "? Cada aba alterada ganha antes uma cópia.", agreed
        If agreed Then
            ShowProgress "alterando as tabelas..."
            ChangeTables book, path, tables, copies, obstacle
            changed = obstacle = ""
            message = IIf(changed, "Pronto. O que mudou está em amarelo.", obstacle)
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
