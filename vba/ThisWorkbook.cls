' Excel's events: they register the help of the worksheet functions, and keep a job's polling alive.
Option Explicit

Private WithEvents mExcel As Application
Private mDescribed As Boolean

Private Sub Workbook_Open()
    Set mExcel = Application
    TryToDescribe
End Sub

Private Sub mExcel_WorkbookActivate(ByVal Wb As Workbook)
    If Not mDescribed Then TryToDescribe
End Sub

Private Sub mExcel_WindowActivate(ByVal Wb As Workbook, ByVal Wn As Window)
    ResumePolling
End Sub

' MacroOptions fails while no workbook is visible, as when Excel starts, so it is tried again as one comes to the front.
Private Sub TryToDescribe()
    On Error GoTo Later
    DescribeFunctions
    mDescribed = True
Later:
    ThisWorkbook.Saved = True
End Sub
