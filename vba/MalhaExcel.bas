' Excel's own settings while the macros change a workbook, and its calculation.
Option Explicit
Option Private Module

Public Sub QuietExcel(ByRef calculation As Long, ByRef hadEvents As Boolean)
    calculation = xlCalculationAutomatic
    hadEvents = Application.EnableEvents
    On Error Resume Next
    calculation = Application.Calculation
    Application.Calculation = xlCalculationManual
    Application.EnableCancelKey = xlDisabled
    Application.EnableEvents = False
    Application.ScreenUpdating = False
    Application.DisplayAlerts = False
End Sub

Public Sub RestoreExcel(ByVal calculation As Long, ByVal hadEvents As Boolean)
    On Error Resume Next
    Application.Calculation = calculation
    Application.DisplayAlerts = True
    Application.EnableEvents = hadEvents
    Application.EnableCancelKey = xlInterrupt
    CalculateIfManual
End Sub

' In manual calculation Python would read formulas' old values, and the planner's formulas would show the old plan.
Public Sub CalculateIfManual()
    If Application.Calculation = xlCalculationManual Then Application.Calculate
End Sub
