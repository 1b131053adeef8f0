' Brings a result's sheets into the planner's workbook, all or nothing.
'
' Deleting a sheet turns every reference to it into #REF!. So each old sheet takes a passing name that
' starts with mOldTag, which Excel writes into every reference, and its successor takes the same name with mNewTag.
' Moving the references is then a replacement of one tag by the other. Old sheets go last.
Option Explicit
Option Private Module

Private mBook As Workbook
Private mSource As Workbook
Private mOldTag As String
Private mNewTag As String
Private mTitles() As String      ' by slot: the name that Malha gives the sheet
Private mNewNames() As String    ' by slot: what the new sheet is called now; empty if there is none
Private mOldNames() As String    ' by slot: what the old sheet was called; empty if there is none
Private mSlots As Long
Private mStamps As String
Private mTables As String

' "status" is the job's ending, from malha_addin/status.py.
Public Sub BringSheets(ByVal book As Workbook, ByVal path As String, ByVal status As String, _
                       ByRef notes As String, ByRef failure As String)
    Dim inFront As Workbook
    Dim calculation As Long
    Dim hadEvents As Boolean
    Set inFront = ActiveWorkbook
    Set mBook = book
    mStamps = FieldOf(status, "fingerprints")
    mTables = FieldOf(status, "tables")
    On Error Resume Next
    QuietExcel calculation, hadEvents
    Exchange path, FieldOf(status, "retires"), notes, failure
    Application.ScreenUpdating = True    ' First, so that the window on screen follows the active workbook
    If failure = "" Then book.Activate
    If failure = "" Then book.Worksheets(mNewNames(1)).Activate
    inFront.Activate
    RestoreExcel calculation, hadEvents
    Set mBook = Nothing
End Sub

' "retires" is the title of a sheet that this result makes obsolete, or "*" for all the old plan's sheets.
Private Sub Exchange(ByVal path As String, ByVal retires As String, ByRef notes As String, ByRef failure As String)
    Dim stranded As String
    Dim slot As Long
    mOldTag = "MalhaOld" & Format$(Now, "hhmmss") & "_"
    mNewTag = Replace(mOldTag, "Old", "New")
    mSlots = 0
    On Error GoTo Failed
    CopyNewSheets path
    SetObsoleteAside retires
    MoveReferences mBook, mOldTag, mNewTag, stranded
    For slot = 1 To mSlots
        If mNewNames(slot) <> "" Then NameNewSheet slot, notes
    Next slot
    For slot = 1 To mSlots
        If mOldNames(slot) <> "" Then RetireOldSheet slot, stranded, notes
    Next slot
    If retires = "*" Then ReportLostMarks notes
    Exit Sub
Failed:
    failure = "Não foi possível trazer as abas (" & Err.Description & "). Os resultados anteriores foram mantidos."
    Undo
End Sub

' The input tables are left out, since MalhaTables has dealt with them.
Private Sub CopyNewSheets(ByVal path As String)
    Dim i As Long
    Set mSource = Workbooks.Open(path, 0)
    For i = 1 To mSource.Worksheets.Count
        If InStr(vbLf & mTables, vbLf & mSource.Worksheets(i).Name & "/") = 0 Then CopyNewSheet mSource.Worksheets(i)
    Next i
    CloseSource
End Sub

' Renamed before the copy, so that no name clashes and the copy is found by its name.
Private Sub CopyNewSheet(ByVal sheet As Worksheet)
    Dim old As Worksheet
    AddSlot sheet.Name
    Set old = SheetTitled(mBook, sheet.Name)
    mNewNames(mSlots) = PassingName(mNewTag, mSlots)
    sheet.Name = mNewNames(mSlots)
    If old Is Nothing Then
        CopyAfter sheet, mBook.Sheets(mBook.Sheets.Count)
    Else
        mOldNames(mSlots) = old.Name
        old.Name = PassingName(mOldTag, mSlots)
        CopyAfter sheet, old
    End If
    Stamp mBook.Worksheets(mNewNames(mSlots)), mTitles(mSlots), mStamps
End Sub

' The copy is judged by what it left, because LibreOffice raises an error after a good one.
Private Sub CopyAfter(ByVal sheet As Worksheet, ByVal neighbour As Object)
    Dim reason As String
    On Error Resume Next
    sheet.Copy , neighbour
    reason = Err.Description
    On Error GoTo 0
    If Not HasSheet(mBook, mNewNames(mSlots)) Then Err.Raise 1004, "Malha", reason
End Sub

' An obsolete sheet has no successor, so it takes a tag that is never replaced.
Private Sub SetObsoleteAside(ByVal retires As String)
    Dim sheet As Worksheet
    For Each sheet In mBook.Worksheets
        If TitleOf(sheet) <> "" And ((retires = "*" And Not IsAboutInputs(TitleOf(sheet))) Or retires = TitleOf(sheet)) Then
            AddSlot TitleOf(sheet)
            mOldNames(mSlots) = sheet.Name
            sheet.Name = OldPassingName(mSlots)
        End If
    Next sheet
End Sub

Private Sub NameNewSheet(ByVal slot As Long, ByRef notes As String)
    Dim finalName As String
    finalName = mTitles(slot)
    If HasSheet(mBook, finalName) Then
        finalName = FreeName(mBook, finalName, BESIDE_SUFFIX)
        AddParagraph notes, "Você tem uma aba " & mTitles(slot) & "; a do Malha se chama " & finalName & ". " & _
                            "As fórmulas que usam a sua não passam a ler o resultado novo."
        If HoldsPlan(mTitles(slot)) Then
            AddParagraph notes, "Os botões do Malha leem a sua. Para que leiam a nova, dê outro nome à sua e " & _
                                "chame a nova de " & mTitles(slot) & "."
        End If
        RedirectLinks mTitles(slot), finalName
    End If
    mBook.Worksheets(mNewNames(slot)).Name = finalName
    mNewNames(slot) = finalName
End Sub

' A link names its sheet as text, and would lead to the planner's sheet of the same name.
Private Sub RedirectLinks(ByVal title As String, ByVal finalName As String)
    Dim link As Variant
    Dim slot As Long
    On Error Resume Next
    For slot = 1 To mSlots
        If mNewNames(slot) <> "" Then
            For Each link In mBook.Worksheets(mNewNames(slot)).Hyperlinks
                If Replace(link.SubAddress, "'", "") Like title & "!*" Then
                    link.SubAddress = "'" & finalName & "'" & Mid$(link.SubAddress, InStrRev(link.SubAddress, "!"))
                End If
            Next link
        End If
    Next slot
End Sub

' The new sheets are in place by now, so a failure here leaves an old sheet behind and undoes nothing.
Private Sub RetireOldSheet(ByVal slot As Long, ByVal stranded As String, ByRef notes As String)
    Dim sheet As Worksheet
    On Error GoTo LeftBehind
    Set sheet = mBook.Worksheets(OldPassingName(slot))
    If WasEdited(sheet, mTitles(slot)) Then
        KeepEdited sheet, mTitles(slot), notes
    ElseIf IsMentioned(sheet, stranded) Then
        sheet.Name = FreeName(mBook, mTitles(slot), STALE_SUFFIX)
        AddParagraph notes, "Algo seu ainda usa a aba " & sheet.Name & ", de um cálculo anterior, " & _
                            "que por isso foi mantida. Apague-a quando não precisar mais dela."
    Else
        sheet.Visible = xlSheetVisible
        sheet.Delete
    End If
    Exit Sub
LeftBehind:
    AddParagraph notes, "A aba anterior " & mTitles(slot) & " não pôde ser apagada (" & Err.Description & ")."
End Sub

' Importar and Iniciar semana edit a publication too, so that one is not said to be the planner's doing.
Private Sub KeepEdited(ByVal sheet As Worksheet, ByVal title As String, ByRef notes As String)
    If title = PUBLISHED_PLAN Then
        sheet.Name = NameOfCopy(mBook, title)
        AddParagraph notes, "A publicação anterior foi guardada como " & sheet.Name & "."
    Else
        sheet.Name = FreeName(mBook, title, EDITED_SUFFIX)
        AddParagraph notes, "A aba que você editou foi guardada como " & sheet.Name & "."
    End If
    Unmark sheet
End Sub

' Such a sheet has no successor, and may be the planner's copy under any name, so it is left where it is.
Private Sub ReportLostMarks(ByRef notes As String)
    Dim sheet As Worksheet
    On Error Resume Next
    For Each sheet In mBook.Worksheets
        If WasTypedOver(sheet) Then
            AddParagraph notes, "A aba " & sheet.Name & " perdeu a marca do Malha, que ficava em A1, e não é " & _
                                "mais atualizada. Ela e as fórmulas que a usam mostram um cálculo anterior."
            Unmark sheet
        End If
    Next sheet
End Sub

Private Sub Undo()
    Dim stranded As String
    Dim slot As Long
    On Error Resume Next
    CloseSource
    For slot = 1 To mSlots
        If mNewNames(slot) <> "" Then mBook.Worksheets(mNewNames(slot)).Name = PassingName(mNewTag, slot)
    Next slot
    MoveReferences mBook, mNewTag, mOldTag, stranded
    For slot = 1 To mSlots
        If mNewNames(slot) <> "" Then mBook.Worksheets(PassingName(mNewTag, slot)).Delete
        If mOldNames(slot) <> "" Then mBook.Worksheets(OldPassingName(slot)).Name = mOldNames(slot)
    Next slot
End Sub

Private Sub CloseSource()
    If Not mSource Is Nothing Then mSource.Close False
    Set mSource = Nothing
End Sub

Private Sub AddSlot(ByVal title As String)
    mSlots = mSlots + 1
    ReDim Preserve mTitles(1 To mSlots)
    ReDim Preserve mNewNames(1 To mSlots)
    ReDim Preserve mOldNames(1 To mSlots)
    mTitles(mSlots) = title
    mNewNames(mSlots) = ""
    mOldNames(mSlots) = ""
End Sub

Private Function PassingName(ByVal tag As String, ByVal slot As Long) As String
    PassingName = tag & CStr(slot) & "x"
End Function

Private Function OldPassingName(ByVal slot As Long) As String
    OldPassingName = PassingName(IIf(mNewNames(slot) = "", Replace(mOldTag, "Old", "Out"), mOldTag), slot)
End Function
