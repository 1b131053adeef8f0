' What each step of Autoteste types and clicks, on the network of malha_addin/trial.py.
' An edit is never saved, so each step also shows that unsaved edits reach Python.
Option Explicit
Option Private Module

Public Const SELF_TEST_STEPS As String = "Diagnóstico,Planilha de rascunho,Otimizar,Otimizar de novo,Publicar," & _
    "Melhorar plano,Otimizar do zero,Por níveis,Causas,Gargalos,Cenários,Risco,Simular,Iniciar semana,Próximo mês," & _
    "Importar Movimentos,Importar Demanda,Importar Produção,Importar Estoques,Completar rede,Validar,Exemplo,Parar"
Private Const UTF16_MARK As Long = 65279

Private mFolder As String

Public Sub BeginStep(ByVal stepName As String, ByVal book As Object)
    Select Case stepName
        Case "Diagnóstico": StartAlone "diagnostico"
        Case "Planilha de rascunho": StartScratch
        Case "Otimizar": StartOnBook book, "otimizar", ""
        Case "Otimizar de novo": Replan book, "otimizar", 100
        Case "Publicar": StartOnBook book, "publicar", FieldLine("pasta", OrdersFolder())
        Case "Melhorar plano": Replan book, "melhorar", 150
        Case "Otimizar do zero": Replan book, "do-zero", 200
        Case "Por níveis": Replan book, "niveis", 250
        Case "Causas", "Gargalos", "Risco": StartOnBook book, LCase$(stepName), ""
        Case "Cenários": StartOnBook book, "cenarios", ""
        Case "Simular"
            TypeIn Beside(book, "Programação", "Fixar", 1, 0), "Sim"
            StartOnBook book, "simular", ""
        Case "Iniciar semana"
            WriteSource "Local;Produto;Estoque (m³)", "Base;GLP;77"
            StartOnBook book, "semana", FieldLine("estoques", SourceFile())
        Case "Próximo mês": StartOnBook book, "proximo-mes", ""
        Case "Importar Movimentos"
            ImportLine book, "movimentos", "Lote;Volume (m³)", Beside(book, "Programação", "Lote", 1, 0).Value & ";140"
        Case "Importar Demanda": ImportLine book, "demanda", "Local;Produto;Mês;Volume (m³)", "Base;GLP;04/2025;330"
        Case "Importar Produção": ImportLine book, "producao", "Local;Produto;Mês;Volume (m³)", "Base;GLP;04/2025;30"
        Case "Importar Estoques": ImportLine book, "estoque", "Local;Produto;Estoque (m³)", "Base;GLP;25"
        Case "Completar rede"
            AddReturnArc book
            StartRevision book, "completar", ""
        Case "Validar"
            TypeIn Beside(book, "Rotas", "Destino", 1, 0), "Bsae"
            StartOnBook book, "validar", ""
        Case "Exemplo": StartAlone "exemplo-glp"
        Case "Parar"
            TypeIn Beside(book, "Parâmetros", "Tempo limite*", 0, 1), 3600
            StartOnBook book, "otimizar", ""
    End Select
End Sub

Public Function OrdersFolder() As String
    OrdersFolder = Joined(mFolder, "ordens")
End Function

' The later steps keep their files in this job's folder, which is cleaned up like any other.
Private Sub StartScratch()
    StartAlone "autoteste"
    mFolder = Joined(JobsFolder(), RunningJob())
End Sub

' Each run has a fixed cost of its own, so that no earlier result can pass for it.
Private Sub Replan(ByVal book As Object, ByVal action As String, ByVal fixedCost As Double)
    TypeIn Beside(book, "Arcos", "Custo fixo*", 1, 0), fixedCost
    StartOnBook book, action, ""
End Sub

Private Sub ImportLine(ByVal book As Object, ByVal kind As String, ByVal header As String, ByVal entry As String)
    WriteSource header, entry
    StartRevision book, "importar-" & kind, FieldLine("fonte", SourceFile())
End Sub

Private Sub WriteSource(ByVal header As String, ByVal entry As String)
    RemoveFile SourceFile()
    AppendText SourceFile(), ChrW$(UTF16_MARK) & header & vbLf & entry & vbLf
End Sub

Private Function SourceFile() As String
    SourceFile = Joined(mFolder, "fonte.csv")
End Function

Private Sub AddReturnArc(ByVal book As Object)
    TypeIn Beside(book, "Arcos", "Arco", 2, 0), "Volta"
    TypeIn Beside(book, "Arcos", "Origem", 2, 0), "Base"
    TypeIn Beside(book, "Arcos", "Destino", 2, 0), "Fora"
    TypeIn Beside(book, "Arcos", "Modal", 2, 0), "Rodovia"
End Sub

Private Sub TypeIn(ByVal cell As Object, ByVal content As Variant)
    cell.Value = content
End Sub
