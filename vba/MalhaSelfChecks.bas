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

' What such a cell holds, or a text that says why there is none.
Private Function ValueBeside(ByVal book As Object, ByVal sheetName As String, ByVal pattern As String, _
                             ByVal down As Long, ByVal across As Long) As Variant
    On Error GoTo Absent
    ValueBeside = Beside(book, sheetName, pattern, down, across).Value2
    Exit Function
Absent:
    ValueBeside = "nada (" & Err.Description & ")"
End Function

' "opened" is the workbook that the step's job opened, if any, and "said" holds its messages.
Public Sub CheckStep(ByVal stepName As String, ByVal book As Object, ByVal opened As Object, ByVal said As String)
    Select Case stepName
        Case "Diagnóstico": CheckDiagnosis said
        Case "Otimizar": CheckFirstPlan book, said
        Case "Otimizar de novo": CheckSecondPlan book, said
        Case "Publicar"
            Record "Publicar: as ordens são gravadas", HoldsOrders(OrdersFolder()), said
            Expect "Publicar: o plano publicado chega", ValueBeside(book, PUBLISHED_PLAN, "Volume*", 2, 0), 150
        Case "Melhorar plano"
            Expect "Melhorar plano: o plano novo chega", TotalCost(book), 900
            Record "Melhorar plano: a publicação continua na planilha", _
                   HasSheet(book, PUBLISHED_PLAN) And HasSheet(book, PUBLISHED_INPUTS), said
        Case "Otimizar do zero": Expect "Otimizar do zero: o plano novo chega", TotalCost(book), 1000
        Case "Por níveis": Expect "Por níveis: o plano novo chega", TotalCost(book), 1100
        Case "Causas", "Gargalos", "Risco": Record stepName & ": a aba chega", HasSheet(book, stepName), said
        Case "Cenários": Record "Cenários: a aba chega", HasSheet(book, "Comparação"), said
        Case "Simular": CheckEditedPlan book, said
        Case "Iniciar semana"
            Expect "Iniciar semana: a cópia abre na data nova", FirstDayOf(opened), APRIL_1 + 7, said
            Expect "Iniciar semana: vale o estoque medido", OpeningStockOf(opened), 77
        Case "Próximo mês": Expect "Próximo mês: a cópia abre na data nova", FirstDayOf(opened), APRIL_1 + 30, said
        Case "Importar Movimentos"
            Expect stepName & ": o lote fica comprometido", ValueBeside(book, "Comprometidos", "Volume*", 1, 0), 140, said
        Case "Importar Demanda"
            Expect stepName & ": a tabela muda", ValueBeside(book, "Balanços", "Demanda (*", 1, 0), 330, said
            Expect stepName & ": fica uma cópia", ValueBeside(book, "Balanços antes (Malha)", "Demanda (*", 1, 0), 300
        Case "Importar Produção"
            Expect stepName & ": a tabela muda", ValueBeside(book, "Balanços", "Produção (*", 1, 0), 30, said
        Case "Importar Estoques": Expect stepName & ": a tabela muda", OpeningStockOf(book), 25, said
        Case "Completar rede"
            Record "Completar rede: a rota que falta chega", ValueBeside(book, "Rotas", "Arcos", 2, 0) = "Volta", said
        Case "Validar": CheckProblems book, said
    End Select
End Sub

Private Sub CheckDiagnosis(ByVal said As String)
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

Private Sub CheckFirstPlan(ByVal book As Object, ByVal said As String)
    Dim title As Variant
    Dim missing As String
    For Each title In Array("Resumo", "Programação", "Estoques diários", "Gráficos")
        If Not HasSheet(book, title) Then missing = missing & "Falta " & title & ". "
    Next title
    Record "Otimizar: as abas chegam", missing = "", missing & said
    Expect "Otimizar: o custo é o ótimo", TotalCost(book), 700
    CheckCharts book
    CheckLinks book
    AddFormulas book
    CheckFunctions book
End Sub

' The fixed cost is now 100 a lot.
Private Sub CheckSecondPlan(ByVal book As Object, ByVal said As String)
    Dim sheet As Worksheet
    Dim leftovers As String
    For Each sheet In book.Worksheets
        If IsLeftover(sheet.Name) Then leftovers = leftovers & sheet.Name & ". "
    Next sheet
    Application.Calculate
    Expect "Otimizar de novo: vale a edição não salva", TotalCost(book), 800
    Record "Otimizar de novo: as abas são trocadas, sem sobras", leftovers & said = "" And HasSheet(book, "Resumo"), _
           leftovers & said
    Expect "Otimizar de novo: uma fórmula lê a aba nova", OwnValue(book, 1), 800
    Expect "Otimizar de novo: um nome lê a aba nova", OwnValue(book, 2), 800
    Expect "Otimizar de novo: uma função lê a aba nova", OwnValue(book, 3), 10
    book.Worksheets(OWN_SHEET).Range("A3:A7").ClearContents    ' Or each later step would call Python for them again
End Sub

Private Sub CheckEditedPlan(ByVal book As Object, ByVal said As String)
    Record "Simular: a aba editada é guardada", HasSheet(book, "Programação editada"), said
    Record "Simular: o lote continua fixado", ValueBeside(book, "Programação", "Fixar", 1, 0) = "Sim", ""
End Sub

Private Sub CheckProblems(ByVal book As Object, ByVal said As String)
    Record "Validar: aponta um nome errado", HasSheet(book, "Problemas") And InStr(said, "Bsae") > 0, said
    Record "Validar: o plano continua na planilha", HasSheet(book, "Programação"), ""
End Sub

' This is Excel's own text, read back while the job reports a cost.
Public Sub CheckStatusBar()
    Dim shown As String
    shown = CStr(Application.StatusBar)
    Record "A barra de status mostra o custo", InStr(shown, "R$") > 0, shown
End Sub

' The time limit was an hour, so only Parar can have ended the run.
Public Sub CheckStoppedPlan(ByVal book As Object, ByVal wasStopped As Boolean, ByVal said As String)
    Record "Parar: o melhor plano chega", wasStopped And HasSheet(book, "Programação"), said
End Sub

' A sheet that was kept, placed beside another, or left under a passing name.
Private Function IsLeftover(ByVal sheetName As String) As Boolean
    IsLeftover = InStr(sheetName, STALE_SUFFIX) + InStr(sheetName, " editada") + InStr(sheetName, "Malha") > 0
End Function

Private Function TotalCost(ByVal book As Object) As Variant
    TotalCost = ValueBeside(book, "Resumo", "Custo total", 0, 1)
End Function

Private Function FirstDayOf(ByVal book As Object) As Variant
    FirstDayOf = ValueBeside(book, "Parâmetros", "Data inicial", 0, 1)
End Function

Private Function OpeningStockOf(ByVal book As Object) As Variant
    OpeningStockOf = ValueBeside(book, "Estoques iniciais", "Estoque inicial (*", 1, 0)
End Function

Private Function HoldsOrders(ByVal folder As String) As Boolean
    HoldsOrders = PathExists(Joined(Joined(folder, "Ordens 2025-04-01"), "Base.xlsx"))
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
    total = "=0"
    If IsNumeric(TotalCost(book)) Then total = "=Resumo!" & Beside(book, "Resumo", "Custo total", 0, 1).Address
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

Private Sub Expect(ByVal subject As String, ByVal found As Variant, ByVal expected As Double, Optional ByVal said As String = "")
    Dim passed As Boolean
    If IsNumeric(found) Or VarType(found) = vbDate Then passed = Abs(CDbl(found) - expected) < 0.01
    Record subject, passed, "Esperado " & CStr(expected) & "; obtido " & CStr(found) & IIf(passed, "", ". " & said)
End Sub
