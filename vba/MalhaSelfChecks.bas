' What Autoteste expects after each step. The figures are those of the network in malha_addin/trial.py.
Option Explicit
Option Private Module

Private Const OWN_SHEET As String = "Minhas contas"
Private Const STOCK_TABLE As String = "'Estoques diários'!A:Z"
Private Const APRIL_1 As Long = 45748

' The cell that lies so many rows and columns from the first label that matches.
Public Function Beside(ByVal book As Object, ByVal sheetName As String, ByVal pattern As String, _
                       ByVal down As Long, ByVal across As Long) As Object
    Dim grid As Variant
    Dim r As Long, c As Long
    If HasSheet(book, sheetName) Then
        grid = book.Worksheets(sheetName).Range("A1:Z80").Value
        For r = 1 To 80
            For c = 1 To 26
                If CStr(grid(r, c)) Like pattern Then
                    Set Beside = book.Worksheets(sheetName).Cells(r + down, c + across)
                    Exit Function
                End If
            Next c
        Next r
    End If
    Err.Raise 9, "Malha", "Não há " & pattern & " na aba " & sheetName & "."
End Function

Public Sub CheckDiagnosis(ByVal said As String)
    Dim entry As Variant
    Dim colon As Long, dash As Long
    If InStr(said, "OK - ") = 0 Then Record "Diagnóstico", False, said
    For Each entry In Split(said, vbLf)
        If entry Like "OK - *: *" Or entry Like "FALHA - *: *" Then
            dash = InStr(entry, " - ")
            colon = InStr(entry, ": ")
            Record "Diagnóstico: " & Mid$(entry, dash + 3, colon - dash - 3), entry Like "OK*", Mid$(entry, colon + 2)
        End If
    Next entry
    Record "Ajuda: o guia está instalado", PathExists(Joined(ThisWorkbook.Path, GUIDE_FILE)), ThisWorkbook.Path
End Sub

Public Sub CheckFirstPlan(ByVal book As Object, ByVal said As String)
    Dim title As Variant
    Dim missing As String
    For Each title In Array("Resumo", "Programação", "Estoques diários", "Gráficos")
        If Not HasSheet(book, title) Then missing = missing & "Falta " & title & ". "
    Next title
    Record "Otimizar: as abas chegam", missing = "", missing & said
    Expect "Otimizar: o custo é o ótimo", TotalCell(book).Value, 700
    CheckCharts book
    CheckLinks book
    AddFormulas book
    CheckFunctions book
End Sub

' The fixed cost is now 100 a lot.
Public Sub CheckSecondPlan(ByVal book As Object, ByVal said As String)
    Dim sheet As Worksheet
    Dim leftovers As String
    For Each sheet In book.Worksheets
        If IsLeftover(sheet.Name) Then leftovers = leftovers & sheet.Name & ". "
    Next sheet
    Application.Calculate
    Expect "Otimizar de novo: vale a edição não salva", TotalCell(book).Value, 800
    Record "Otimizar de novo: as abas são trocadas, sem sobras", leftovers & said = "", leftovers & said
    Expect "Otimizar de novo: uma fórmula lê a aba nova", OwnValue(book, 1), 800
    Expect "Otimizar de novo: um nome lê a aba nova", OwnValue(book, 2), 800
    Expect "Otimizar de novo: uma função lê a aba nova", OwnValue(book, 3), 10
End Sub

Public Sub CheckEditedPlan(ByVal book As Object, ByVal said As String)
    Record "Simular: a aba editada é guardada", HasSheet(book, "Programação editada"), said
    Record "Simular: o lote continua fixado", Beside(book, "Programação", "Fixar", 1, 0).Value = "Sim", ""
End Sub

Public Sub CheckProblems(ByVal book As Object, ByVal said As String)
    Record "Validar: aponta um nome errado", HasSheet(book, "Problemas") And InStr(said, "Bsae") > 0, said
    Record "Validar: o plano continua na planilha", HasSheet(book, "Programação"), ""
End Sub

' The time limit was an hour, so only Parar can have ended the run.
Public Sub CheckStoppedPlan(ByVal book As Object, ByVal wasStopped As Boolean, ByVal said As String)
    Record "A barra de status mostra o custo", wasStopped, ""
    Record "Parar: o melhor plano chega", wasStopped And HasSheet(book, "Programação"), said
End Sub

' A sheet that was kept, placed beside another, or left under a passing name.
Private Function IsLeftover(ByVal sheetName As String) As Boolean
    IsLeftover = InStr(sheetName, STALE_SUFFIX) + InStr(sheetName, " editada") + InStr(sheetName, "Malha") > 0
End Function

Private Function TotalCell(ByVal book As Object) As Object
    Set TotalCell = Beside(book, "Resumo", "Custo total", 0, 1)
End Function

Private Sub CheckCharts(ByVal book As Object)
    Const SUBJECT As String = "Otimizar: os gráficos chegam"
    Dim drawn As Long
    On Error GoTo Failed
    drawn = book.Worksheets("Gráficos").ChartObjects.Count
    Record SUBJECT, drawn > 0, CStr(drawn) & " na aba Gráficos"
    Exit Sub
Failed:
    Record SUBJECT, False, ErrorText()
End Sub

Private Sub CheckLinks(ByVal book As Object)
    Const SUBJECT As String = "Otimizar: não há vínculos com outros arquivos"
    Dim links As String
    On Error GoTo Failed
    links = LinkedFiles(book)
    Record SUBJECT, links = "", links
    Exit Sub
Failed:
    Record SUBJECT, False, ErrorText()
End Sub

' As a planner would: a sheet of their own, whose formulas read Malha's. `Formula` is English in every locale.
Private Sub AddFormulas(ByVal book As Object)
    Dim own As Object
    Dim total As String, day As String
    total = "=Resumo!" & TotalCell(book).Address
    day = CStr(APRIL_1)
    book.Activate
    Set own = book.Worksheets.Add
    own.Name = OWN_SHEET
    book.Names.Add "custo_do_plano", total
    own.Cells(1, 1).Formula = total
    own.Cells(2, 1).Formula = "=custo_do_plano"
    own.Cells(3, 1).Formula = "=MALHA_ESTOQUE(" & STOCK_TABLE & ",""Base"",""GLP""," & day & ")"
    own.Cells(4, 1).Formula = "=MALHA_COBERTURA(" & STOCK_TABLE & ",""Base"",""GLP""," & day & ")"
    own.Cells(5, 1).Formula = "=MALHA_CHEGADA(""Compra"",150," & day & ",Rotas!A:Z,Arcos!A:Z)"
    own.Cells(6, 1).Formula = "=MALHA_CUSTO_LOTE(""Compra"",""GLP"",150," & day & ",Rotas!A:Z,Arcos!A:Z,Locais!A:Z)"
    own.Cells(7, 1).Formula = "=INDEX(MALHA_PERFIL_DUTO(10000,8000,3000),5,2)"
End Sub

Private Sub CheckFunctions(ByVal book As Object)
    book.Worksheets(OWN_SHEET).Calculate
    Expect "Função MALHA_ESTOQUE", OwnValue(book, 3), 10
    Expect "Função MALHA_COBERTURA", OwnValue(book, 4), 1
    Expect "Função MALHA_CHEGADA", OwnValue(book, 5), APRIL_1 + 2
    Expect "Função MALHA_CUSTO_LOTE", OwnValue(book, 6), 350
    Expect "Função MALHA_PERFIL_DUTO", OwnValue(book, 7), 1000
End Sub

Private Function OwnValue(ByVal book As Object, ByVal row As Long) As Variant
    OwnValue = book.Worksheets(OWN_SHEET).Cells(row, 1).Value
End Function

Private Sub Expect(ByVal subject As String, ByVal found As Variant, ByVal expected As Double)
    Dim passed As Boolean
    If IsNumeric(found) Then passed = Abs(CDbl(found) - expected) < 0.01
    Record subject, passed, "Esperado " & CStr(expected) & "; obtido " & CStr(found)
End Sub
