; Malha-Instalador.exe. `python -m installer` defines BUNDLE, VERSION, KILOBYTES and OUTPUT.
;
; Each installation unpacks into a numbered folder of its own, programa\N. `malha instalar` tests it there and only
; then points Excel at it. The earlier folder goes last, so a failed update leaves the earlier version working.

Target amd64-unicode
ManifestDPIAware true
RequestExecutionLevel user
SetCompressor zlib
AllowSkipFiles off
Name "Malha"
OutFile "${OUTPUT}"
BrandingText "Malha ${VERSION}"

!include FileFunc.nsh
!include LogicLib.nsh
!include MUI2.nsh
!include TextFunc.nsh
!include WinVer.nsh

!define APP_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\Malha"
!define MOST_FOLDERS 99
!define EXIT_IN_USE 3
!define EXIT_FAILED 4

Var NewFolder   ; Empty once Excel uses it
Var Python      ; The interpreter that Excel uses now; empty if there is none

!define MUI_WELCOMEPAGE_TITLE "Instalar o Malha ${VERSION}"
!define MUI_WELCOMEPAGE_TEXT "O Malha será instalado só para o seu usuário. Não precisa de internet nem de \
    administrador.$\r$\n$\r$\nUma versão anterior será substituída. Suas planilhas e seus resultados não mudam.\
    $\r$\n$\r$\nFeche o Excel e clique em Instalar."
!define MUI_FINISHPAGE_TITLE "O Malha está instalado"
!define MUI_FINISHPAGE_TEXT "Abra o Excel e procure a guia Malha.$\r$\n$\r$\nNa primeira vez, clique em Autoteste: \
    ele confere se tudo funciona neste computador."
!define MUI_UNCONFIRMPAGE_TEXT_TOP "O Malha será retirado do Excel. Suas planilhas e a pasta Resultados ficam."
!insertmacro MUI_PAGE_WELCOME
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE "PortugueseBR"

VIProductVersion "${VERSION}.0"
VIAddVersionKey /LANG=${LANG_PORTUGUESEBR} "ProductName" "Malha"
VIAddVersionKey /LANG=${LANG_PORTUGUESEBR} "FileDescription" "Instalador do Malha"
VIAddVersionKey /LANG=${LANG_PORTUGUESEBR} "FileVersion" "${VERSION}"
VIAddVersionKey /LANG=${LANG_PORTUGUESEBR} "LegalCopyright" "Licenças de terceiros em LICENCAS.txt"

; A silent run shows nothing, so every outcome also goes to instalacao.log.
!macro Log words
    CreateDirectory "$INSTDIR"
    FileOpen $9 "$INSTDIR\instalacao.log" w
    FileWriteUTF16LE /BOM $9 "Malha ${VERSION}$\r$\n${words}$\r$\n"
    FileClose $9
!macroend

!macro Fail status words
    !insertmacro Log "${words}"
    MessageBox MB_OK|MB_ICONSTOP "${words}" /SD IDOK
    SetErrorLevel ${status}
    Abort
!macroend

; Leaves the exit status in $0 and the start of the output in $1.
!macro Malha python command
    nsExec::ExecToStack '"${python}" -E -P -s -m malha_core ${command}'
    Pop $0
    Pop $1
!macroend

; The uninstaller needs a copy of its own, named un.onInit.
!macro OnInit un
    ; The folder of malha_addin.jobs.home(). The macros look nowhere else, so /D= is ignored.
    Function ${un}.onInit
        ReadEnvStr $0 MALHA_HOME
        ${If} $0 == ""
            StrCpy $0 "$LOCALAPPDATA\Malha"
        ${EndIf}
        StrCpy $INSTDIR $0
        System::Call 'kernel32::CreateMutex(p 0, i 0, t "Malha-Instalador") p .r0 ?e'
        Pop $0
        ${If} $0 = 183  ; ERROR_ALREADY_EXISTS
            !insertmacro Fail ${EXIT_IN_USE} "Outra instalação do Malha está em andamento."
        ${EndIf}
    FunctionEnd
!macroend
!insertmacro OnInit ""
!insertmacro OnInit "un"

!macro FindPython
    StrCpy $Python ""
    ${If} ${FileExists} "$INSTDIR\python.txt"
        FileOpen $0 "$INSTDIR\python.txt" r
        FileReadUTF16LE $0 $Python
        FileClose $0
        ${TrimNewLines} $Python $Python
        StrCpy $Python $Python "" 7  ; After "python="
    ${EndIf}
!macroend

; Excel's main window has the class XLMAIN. Windows lets nobody write to a program that is running.
!macro WaitUntilUnused
    ${Do}
        FindWindow $0 "XLMAIN"
        StrCpy $1 "O Excel está aberto. Salve seu trabalho e feche o Excel."
        ${If} $0 = 0
        ${AndIf} ${FileExists} "$Python"
        ${AndIf} $Python != ""
            System::Call 'kernel32::CreateFile(t "$Python", i 0x40000000, i 7, p 0, i 3, i 0, p 0) p .r2 ?e'
            Pop $3
            ${If} $2 <> -1
                System::Call 'kernel32::CloseHandle(p r2)'
            ${ElseIf} $3 = 32  ; ERROR_SHARING_VIOLATION
                StrCpy $0 1
                StrCpy $1 "Um cálculo do Malha ainda está em andamento. Espere que termine."
            ${EndIf}
        ${EndIf}
        ${If} $0 = 0
            ${ExitDo}
        ${EndIf}
        ${If} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION "$1" /SD IDCANCEL IDCANCEL`
            !insertmacro Log "$1"
            SetErrorLevel ${EXIT_IN_USE}
            Abort
        ${EndIf}
    ${Loop}
!macroend

; Only what an installation makes: the numbered folders, and the environment of Instalar.bat.
!macro RemovePrograms except
    ${For} $0 1 ${MOST_FOLDERS}
        ${If} "$INSTDIR\programa\$0" != "${except}"
            RMDir /r "$INSTDIR\programa\$0"
        ${EndIf}
    ${Next}
    RMDir /r "$INSTDIR\ambiente"
!macroend

Section
    ${IfNot} ${AtLeastWin10}
        !insertmacro Fail ${EXIT_FAILED} "O Malha precisa do Windows 10 ou mais novo."
    ${EndIf}
    !insertmacro FindPython
    !insertmacro WaitUntilUnused

    ${For} $0 1 ${MOST_FOLDERS}
        ${IfNot} ${FileExists} "$INSTDIR\programa\$0"
            StrCpy $NewFolder "$INSTDIR\programa\$0"
            ${ExitFor}
        ${EndIf}
    ${Next}
    ${If} $NewFolder == ""
        !insertmacro Fail ${EXIT_FAILED} "Apague a pasta $INSTDIR\programa e tente de novo."
    ${EndIf}
    !insertmacro Log "A cópia dos arquivos não terminou. Veja se há espaço no disco."
    DetailPrint "Copiando os arquivos..."
    SetDetailsPrint none
    SetOutPath "$NewFolder"
    File /r "${BUNDLE}/*"
    SetOutPath "$INSTDIR"
    SetDetailsPrint both

    DetailPrint "Testando o Malha e colocando-o no Excel. Pode levar alguns minutos..."
    !insertmacro Malha "$NewFolder\python.exe" instalar
    ${If} $0 != 0
        !insertmacro Fail ${EXIT_FAILED} "A instalação não terminou, e nada foi alterado (código $0).$\r$\n$\r$\n$1"
    ${EndIf}
    StrCpy $R0 $NewFolder
    StrCpy $NewFolder ""
    !insertmacro Log "$1"

    WriteUninstaller "$INSTDIR\Desinstalar.exe"
    WriteRegStr HKCU "${APP_KEY}" DisplayName "Malha"
    WriteRegStr HKCU "${APP_KEY}" DisplayVersion "${VERSION}"
    WriteRegStr HKCU "${APP_KEY}" DisplayIcon "$INSTDIR\Desinstalar.exe"
    WriteRegStr HKCU "${APP_KEY}" InstallLocation "$R0"
    WriteRegStr HKCU "${APP_KEY}" UninstallString '"$INSTDIR\Desinstalar.exe"'
    WriteRegStr HKCU "${APP_KEY}" QuietUninstallString '"$INSTDIR\Desinstalar.exe" /S'
    WriteRegDWORD HKCU "${APP_KEY}" EstimatedSize ${KILOBYTES}
    WriteRegDWORD HKCU "${APP_KEY}" NoModify 1
    WriteRegDWORD HKCU "${APP_KEY}" NoRepair 1

    DetailPrint "Removendo a versão anterior..."
    SetDetailsPrint none
    !insertmacro RemovePrograms "$R0"
SectionEnd

Function .onInstFailed
    ${If} $NewFolder != ""
        SetOutPath "$TEMP"
        RMDir /r "$NewFolder"
    ${EndIf}
FunctionEnd

; `malha desinstalar` deletes python.txt last, and the entry in the list of apps goes after all else. So after an
; interruption the uninstaller is still listed, and does not need a Python that is half removed.
Section Uninstall
    !insertmacro FindPython
    !insertmacro WaitUntilUnused
    ${If} $Python != ""
        !insertmacro Malha "$Python" desinstalar
        ${If} $0 != 0
            !insertmacro Fail ${EXIT_FAILED} "O Malha não foi retirado do Excel (código $0). Se o problema continuar, \
                instale-o de novo e então desinstale.$\r$\n$\r$\n$1"
        ${EndIf}
    ${EndIf}
    DetailPrint "Removendo os arquivos..."
    SetDetailsPrint none
    !insertmacro RemovePrograms ""
    RMDir "$INSTDIR\programa"
    ${If} ${FileExists} "$INSTDIR\programa"
        !insertmacro Fail ${EXIT_IN_USE} "Há arquivos em uso em $INSTDIR\programa. Reinicie o computador e \
            desinstale de novo."
    ${EndIf}
    DeleteRegKey HKCU "${APP_KEY}"
    Delete "$INSTDIR\instalacao.log"
    Delete "$INSTDIR\mensagens.log"
    Delete "$INSTDIR\Desinstalar.exe"
    RMDir "$INSTDIR"  ; Only if it is empty: Resultados stays.
SectionEnd
