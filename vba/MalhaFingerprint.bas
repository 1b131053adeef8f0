' A sheet's fingerprint as it stands now. malha_addin/fingerprint.py computes the same number from the result's
' file, and gives the reason for each step. The two must change together.
Option Explicit
Option Private Module

Private Const MODULUS As Long = 33554393

Public Function Fingerprint(ByVal sheet As Worksheet) As String
    Dim grid As Variant, content As Variant
    Dim known As New Collection
    Dim r As Long, c As Long, mixed As Long, total As Long
    grid = ContentsOf(sheet.UsedRange)
    If IsArray(grid) Then
        For r = LBound(grid, 1) + 1 To UBound(grid, 1)
            mixed = 0
            For c = LBound(grid, 2) To UBound(grid, 2)
                content = grid(r, c)
                If VarType(content) >= vbInteger And VarType(content) <= vbDate Then    ' Any kind of number
                    mixed = (mixed * 59 + NumberHash(CDbl(content)) + c * 7919) Mod MODULUS
                ElseIf CStr(content) <> "" Then
                    mixed = (mixed * 59 + KnownHash(CStr(content), known) + c * 7919) Mod MODULUS
                End If
            Next c
            total = (total + mixed + (mixed Mod 32749) * (mixed Mod 32719)) Mod MODULUS
        Next r
    End If
    Fingerprint = CStr(total)
End Function

' The values, with "=" in place of each formula.
Private Function ContentsOf(ByVal block As Range) As Variant
    Dim grid As Variant, formulas As Variant
    Dim r As Long, c As Long
    grid = block.Value2
    If IsArray(grid) And MayHaveFormulas(block) Then
        formulas = block.Formula
        For r = LBound(grid, 1) To UBound(grid, 1)
            For c = LBound(grid, 2) To UBound(grid, 2)
                If Left$(formulas(r, c), 1) = "=" Then
                    If formulas(r, c) <> CStr(grid(r, c)) Then grid(r, c) = "="
                End If
            Next c
        Next r
    End If
    ContentsOf = grid
End Function

' HasFormula is Null where only some cells have one.
Public Function MayHaveFormulas(ByVal block As Range) As Boolean
    MayHaveFormulas = True
    If Not IsNull(block.HasFormula) Then MayHaveFormulas = block.HasFormula
End Function

' One operation a line: 32-bit VBA would otherwise keep more digits between them than Python does.
Private Function NumberHash(ByVal number As Double) As Long
    Do While Abs(number) >= 10000000000#
        number = number / 1024
    Loop
    number = number * 10000
    number = number + 0.37
    number = Int(number)
    NumberHash = number - Int(number / MODULUS) * MODULUS
End Function

' Names repeat down a schedule, so each is hashed once. A Collection's keys ignore case, hence the comparison.
Private Function KnownHash(ByVal words As String, ByVal known As Collection) As Long
    Dim entry As String    ' The hash in eight digits, then the words
    On Error Resume Next
    entry = known.Item(words)
    If entry = "" Or StrComp(Mid$(entry, 9), words, vbBinaryCompare) <> 0 Then
        entry = Right$("0000000" & CStr(TextHash(words)), 8) & words
        known.Add entry, words
    End If
    KnownHash = CLng(Left$(entry, 8))
End Function

Private Function TextHash(ByVal words As String) As Long
    Dim i As Long, mixed As Long
    mixed = 1
    For i = 1 To Len(words)
        mixed = (mixed * 61 + (CLng(AscW(Mid$(words, i, 1))) And 65535)) Mod MODULUS
    Next i
    TextHash = mixed
End Function
