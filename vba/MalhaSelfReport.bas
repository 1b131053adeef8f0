' Autoteste's report: a new workbook with a row for each check. It is made with no help from Python, which may be
' the thing that failed.
Option Explicit
Option Private Module

Private Const HEADER_ROW As Long = 4
Private Const XLSX_FORMAT As Long = 51

Private mRows As String    ' A line a row, with tabs between its cells
Private mFailures As Long
Private mChecks As Long
Private mBegan As Date

Public Sub BeginReport()
    mRows = ""
    AddRow "Verificação", "Resultado", "Detalhes"
    mFailures = 0
    mChecks = 0
    mBegan = Now
End Sub

Public Sub Record(ByVal subject As String, ByVal passed As Boolean, ByVal details As String)
    mChecks = mChecks + 1
    If Not passed Then mFailures = mFailures + 1
    AddRow subject, IIf(passed, "OK", "FALHA"), details
End Sub

Private Sub AddRow(ByVal subject As String, ByVal result As String, ByVal details As String)
    mRows = mRows & subject & vbTab & result & vbTab & Replace(Replace(details, vbTab, " "), vbLf, " ") & vbLf
End Sub

Public Sub ShowReport()
    Dim book As Object
    Dim path As String, whereabouts As String
    NoteVersions
    Set book = Workbooks.Add
    WriteReport book.Worksheets(1)
    path = Joined(ResultsFolder(), "Autoteste " & Format$(mBegan, "yyyymmdd-hhmmss") & ".xlsx")
    whereabouts = "O relatório está aberto e guardado em " & path & "."
    On Error Resume Next
    EnsureFolder ResultsFolder()
    book.SaveAs path, XLSX_FORMAT
    On Error GoTo 0
    If Not PathExists(path) Then whereabouts = "O relatório está aberto. Salve-o."
    If mFailures = 0 Then
        Tell Verdict() & " " & whereabouts, vbInformation
    Else
        Tell Verdict() & " " & whereabouts & " Envie-o ao suporte.", vbExclamation
    End If
End Sub

Private Function Verdict() As String
    If mFailures = 0 Then
        Verdict = "Tudo certo nas " & CStr(mChecks) & " verificações."
    Else
        Verdict = "Houve falha em " & CStr(mFailures) & " de " & CStr(mChecks) & " verificações."
    End If
End Function

Private Sub NoteVersions()
    Dim bits As String
    bits = "32 bits"
    #If Win64 Then
        bits = "64 bits"
    #End If
    AddRow "Suplemento", "", MALHA_VERSION
    AddRow "Excel", "", TextOf(Application, "Version") & " (" & TextOf(Application, "Build") & "), " & bits
    AddRow "Sistema", "", TextOf(Application, "OperatingSystem")
    AddRow "Formato regional", "", CStr(1234.5) & "; " & CStr(DateSerial(2025, 4, 30))
    AddRow "Início e duração", "", CStr(mBegan) & "; " & CStr(DateDiff("s", mBegan, Now)) & " s"
End Sub

Private Sub WriteReport(ByVal sheet As Object)
    Dim entries As Variant
    Dim i As Long
    entries = Split(mRows, vbLf)
    sheet.Name = "Autoteste"
    With sheet.Range("A1:C" & CStr(HEADER_ROW + UBound(entries)))
        .NumberFormat = "@"
        .VerticalAlignment = xlTop
    End With
    sheet.Columns(1).ColumnWidth = 50
    sheet.Columns(2).ColumnWidth = 11
    sheet.Columns(3).ColumnWidth = 90
    sheet.Range("C1:C" & CStr(HEADER_ROW + UBound(entries))).WrapText = True
    sheet.Cells(1, 1).Value = "Autoteste do Malha"
    sheet.Cells(1, 1).Font.Size = 16
    sheet.Cells(2, 1).Value = Verdict()
    sheet.Range("A1:A2").Font.Bold = True
    With sheet.Range("A" & CStr(HEADER_ROW) & ":C" & CStr(HEADER_ROW))
        .Font.Bold = True
        .Font.Color = RGB(255, 255, 255)
        .Interior.Color = RGB(18, 53, 91)
    End With
    For i = 0 To UBound(entries) - 1
        WriteRow sheet, HEADER_ROW + i, Split(entries(i), vbTab)
    Next i
End Sub

Private Sub WriteRow(ByVal sheet As Object, ByVal row As Long, ByVal contents As Variant)
    Dim c As Long
    For c = 0 To 2
        sheet.Cells(row, c + 1).Value = contents(c)
    Next c
    If contents(1) = "OK" Then sheet.Cells(row, 2).Interior.Color = RGB(198, 239, 206)
    If contents(1) = "FALHA" Then sheet.Cells(row, 2).Interior.Color = RGB(255, 199, 206)
End Sub
