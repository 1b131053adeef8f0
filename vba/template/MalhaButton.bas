' The only macro of the .xlsm template. It hands the click to the add-in, so old workbooks get new versions.
Option Explicit

Public Sub OtimizarComMalha()
    Dim malha As Workbook
    On Error Resume Next
    Set malha = Workbooks("Malha.xlam")
    On Error GoTo 0
    If malha Is Nothing Then
        MsgBox "O suplemento Malha não está instalado. Feche o Excel e instale-o com " & _
               "Malha-Instalador.exe ou Instalar.bat.", vbExclamation, "Malha"
    Else
        Application.Run "'Malha.xlam'!MalhaOptimize"
    End If
End Sub
