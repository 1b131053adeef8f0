' The policies of Windows that can keep Excel from starting Python, so that a message can name them for IT.
Option Explicit
Option Private Module

Private Const DISABLE_CMD As String = "HKCU\Software\Policies\Microsoft\Windows\System\DisableCMD"
Private Const EXPLORER_KEY As String = "HKCU\Software\Microsoft\Windows\CurrentVersion\Policies\Explorer\"
Private Const MACHINE_KEY As String = "HKLM\Software\Policies\Microsoft\"
Private Const DEFENDER_RULES As String = "Windows Defender\Windows Defender Exploit Guard\ASR\Rules\"
Private Const CHILD_PROCESS_RULE As String = "D4F940AB-401B-4EFC-AADC-AD5F3C50688A"

' xlwings starts Python through a hidden cmd.exe, which under this policy would wait for a key for ever.
Public Function ForbidsCommandPrompt() As Boolean
    ForbidsCommandPrompt = Setting(DISABLE_CMD) = "1"
End Function

' The policy's other value, 2, forbids only the interactive prompt, so a start is still tried.
Public Function RestrictsCommandPrompt() As Boolean
    RestrictsCommandPrompt = ForbidsCommandPrompt() Or Setting(DISABLE_CMD) = "2"
End Function

' What the planner is told when Python did not start.
Public Function WhyPythonDidNotStart() As String
    Const SHORTCUT As String = "salve a planilha e arraste-a para o atalho Otimizar com Malha, na área de trabalho."
    Dim policies As String
    policies = PoliciesInForce()
    If policies = "" Then
        WhyPythonDidNotStart = "O Excel não conseguiu iniciar o Python. Se este computador proíbe o Office de " & _
                               "iniciar programas, " & SHORTCUT & " Se não, reinstale: " & REINSTALL
    Else
        WhyPythonDidNotStart = "O Excel não conseguiu iniciar o Python. Mostre à TI o que pode impedi-lo neste " & _
                               "computador:" & policies & vbLf & vbLf & "Enquanto isso, " & SHORTCUT
    End If
End Function

' Each is on a line of its own.
Private Function PoliciesInForce() As String
    Dim found As String
    AddIf found, RestrictsCommandPrompt(), "a política DisableCMD (Impedir acesso ao prompt de comando)"
    AddIf found, Setting(EXPLORER_KEY & "DisallowRun") = "1", "a política DisallowRun (lista de programas proibidos)"
    AddIf found, Setting(EXPLORER_KEY & "RestrictRun") = "1", "a política RestrictRun (lista de programas permitidos)"
    AddIf found, Setting(MACHINE_KEY & DEFENDER_RULES & CHILD_PROCESS_RULE) = "1", _
          "a regra do Defender que impede o Office de criar processos filhos (" & CHILD_PROCESS_RULE & ")"
    AddIf found, Setting(MACHINE_KEY & "Windows\SrpV2\Exe\EnforcementMode") = "1", "as regras do AppLocker"
    AddIf found, Setting(MACHINE_KEY & "Windows\Safer\CodeIdentifiers\DefaultLevel") = "0", _
          "as Políticas de Restrição de Software"
    PoliciesInForce = found
End Function

Private Sub AddIf(ByRef found As String, ByVal inForce As Boolean, ByVal policy As String)
    If inForce Then found = found & vbLf & "- " & policy
End Sub

' A value of the registry as text. It is empty if the value is absent or cannot be read.
Private Function Setting(ByVal path As String) As String
    On Error GoTo Absent
    Setting = CStr(CreateObject("WScript.Shell").RegRead(path))
Absent:
End Function
