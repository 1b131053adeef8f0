' The formulas of a sheet's conditional formats and validations. They are read-only or in the local language, so
' they cannot be moved: an old sheet that one of them uses is kept instead.
Option Explicit
Option Private Module

Private Const REFUSED As Long = 1004
Private Const FEW_CELLS As Long = 16

' One a line. UNREADABLE stands for those that the sheet's protection hides.
Public Function FormulasOfRules(ByVal sheet As Object) As String
    FormulasOfRules = OfConditions(sheet) & OfValidations(sheet)
End Function

Private Function OfConditions(ByVal sheet As Object) As String
    Dim rule As Object
    Dim found As String
    Dim i As Long
    On Error GoTo Failed
    For i = 1 To sheet.Cells.FormatConditions.Count
        Set rule = sheet.Cells.FormatConditions(i)
        found = found & BothFormulas(rule) & Thresholds(rule, "ColorScaleCriteria") & Thresholds(rule, "IconCriteria")
        found = found & BarEnds(rule)
    Next i
    OfConditions = found
    Exit Function
Failed:
    OfConditions = found & IIf(Err.Number = REFUSED And sheet.ProtectContents, UNREADABLE & vbLf, "")
End Function

' A rule of the kind "between" has two.
Private Function BothFormulas(ByVal rule As Object) As String
    BothFormulas = TextOf(rule, "Formula1") & vbLf & TextOf(rule, "Formula2") & vbLf
End Function

Private Function Thresholds(ByVal rule As Object, ByVal member As String) As String
    Dim criteria As Object
    Dim i As Long
    On Error GoTo OtherKind
    Set criteria = CallByName(rule, member, VbGet)
    For i = 1 To criteria.Count
        Thresholds = Thresholds & TextOf(criteria.Item(i), "Value") & vbLf
    Next i
OtherKind:
End Function

Private Function BarEnds(ByVal rule As Object) As String
    On Error GoTo OtherKind
    BarEnds = TextOf(rule.MinPoint, "Value") & vbLf & TextOf(rule.MaxPoint, "Value") & vbLf
OtherKind:
End Function

' SpecialCells raises the same error when it finds nothing as when the sheet is protected, so a protected sheet is
' read cell by cell.
Private Function OfValidations(ByVal sheet As Object) As String
    Dim validated As Object, area As Object
    Dim found As String
    If sheet.ProtectContents Then
        OfValidations = OfEachCell(sheet.UsedRange)
        Exit Function
    End If
    On Error GoTo NoneFound
    Set validated = sheet.Cells.SpecialCells(xlCellTypeAllValidation)
    On Error GoTo Unread
    For Each area In validated.Areas
        AddRulesOf area, found
    Next area
    OfValidations = found
NoneFound:
    Exit Function
Unread:
    OfValidations = UNREADABLE & vbLf
End Function

' An area may hold several rules, and a million cells. It is halved until each part is small or has a single rule.
Private Sub AddRulesOf(ByVal block As Object, ByRef found As String)
    Dim first As Object, second As Object
    If CellsIn(block) <= FEW_CELLS Then
        found = found & OfEachCell(block)
    ElseIf HasOneRule(block) Then
        found = found & BothFormulas(block.Cells(1, 1).Validation)
    Else
        Halve block, first, second
        AddRulesOf first, found
        AddRulesOf second, found
    End If
End Sub

' If Excel cannot tell, as it may not beyond the used range, the first cell stands for the block.
Private Function HasOneRule(ByVal block As Object) As Boolean
    Dim alike As Object, area As Object
    Dim covered As Double
    HasOneRule = True
    On Error GoTo Untold
    Set alike = block.Cells(1, 1).SpecialCells(xlCellTypeSameValidation)
    For Each area In Application.Intersect(block, alike).Areas
        covered = covered + CellsIn(area)
    Next area
    HasOneRule = covered = CellsIn(block)
Untold:
End Function

Public Function CellsIn(ByVal block As Object) As Double
    CellsIn = CDbl(block.Rows.Count) * block.Columns.Count
End Function

Private Function OfEachCell(ByVal block As Object) As String
    Dim cell As Object
    Dim found As String, formulas As String
    On Error GoTo Unread
    If CellsIn(block) > MANY_CELLS Then GoTo Unread
    For Each cell In block.Cells
        formulas = BothFormulas(cell.Validation)
        If InStr(found, formulas) = 0 Then found = found & formulas
    Next cell
    OfEachCell = found
    Exit Function
Unread:
    OfEachCell = UNREADABLE & vbLf
End Function
