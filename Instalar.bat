@echo off
rem Installs Malha from this folder, for the current user, with no administrator rights.
rem Paths stay in quotes and out of parenthesised blocks: they may hold spaces, ampersands or parentheses.
setlocal EnableExtensions DisableDelayedExpansion
chcp 65001 >nul
title Instalação do Malha
set "PYTHONHOME="
set "PYTHONPATH="
if not defined MALHA_HOME set "MALHA_HOME=%LOCALAPPDATA%\Malha"
set "PRIVATE_ENV=%MALHA_HOME%\ambiente"
set "PRIVATE_PYTHON=%PRIVATE_ENV%\Scripts\python.exe"
set "FETCHED=3.12.10"
rem The pinned libraries have wheels for Python 3.11 to 3.14 on x64. The Store's Python hides what it writes from Excel.
set "SUITABLE=import sys, sysconfig, venv, ensurepip; sys.exit(sys.version_info[:2] not in [(3, n) for n in range(11, 15)] or sysconfig.get_platform() != 'win-amd64' or 'WindowsApps' in sys.base_prefix)"

if not exist "%~dp0pyproject.toml" goto not_extracted
tasklist /NH /FI "IMAGENAME eq EXCEL.EXE" /FI "USERNAME eq %USERNAME%" 2>nul | find /I "EXCEL.EXE" >nul
if not errorlevel 1 goto excel_open

echo [1/4] Procurando o Python...
call :find_python
if not defined BASE_PYTHON call :fetch_with_winget
if not defined BASE_PYTHON call :fetch_from_python_org
if not defined BASE_PYTHON goto no_python

echo [2/4] Criando o ambiente do Malha...
rem A working environment on a suitable Python is reused, so an update that fails for want of a network leaves Malha usable.
"%PRIVATE_PYTHON%" -c "%SUITABLE%" <nul >nul 2>&1
if "%errorlevel%"=="0" "%PRIVATE_PYTHON%" -m pip --version >nul 2>&1
if not "%errorlevel%"=="0" %BASE_PYTHON% -m venv --clear "%PRIVATE_ENV%"
if not "%errorlevel%"=="0" goto no_environment

echo [3/4] Instalando o Malha e suas bibliotecas. Pode levar alguns minutos...
"%PRIVATE_PYTHON%" -m pip install --quiet --disable-pip-version-check --prefer-binary -r "%~dp0installer\requirements.txt" "%~dp0."
if not "%errorlevel%"=="0" goto no_libraries
copy /y "%~dp0installer\malha-startup.pth" "%PRIVATE_ENV%\Lib\site-packages" >nul
if not "%errorlevel%"=="0" goto no_environment

echo [4/4] Preparando o otimizador e colocando o Malha no Excel. Leva um ou dois minutos...
"%PRIVATE_PYTHON%" -E -P -s -m malha_core instalar
set "INSTALLED=%errorlevel%"
rem Excel blocks the button of a template that came in a downloaded .zip.
"%PRIVATE_PYTHON%" -E -P -s -c "import sys, pathlib, malha_addin.windows as w; list(map(w.clear_mark_of_the_web, pathlib.Path(sys.argv[1]).glob('*.xlsm')))" "%~dp0templates"
"%PRIVATE_PYTHON%" -E -P -s -m malha_core diagnostico
if not "%INSTALLED% %errorlevel%"=="0 0" goto failed
echo.
echo Pronto. Abra o Excel e procure a guia Malha.
pause
exit /b 0

:find_python
for %%V in (3.13 3.12 3.11 3.14) do call :try_python py.exe -%%V
call :try_python python.exe
for %%V in (313 312 311 314) do call :try_python "%LOCALAPPDATA%\Programs\Python\Python%%V\python.exe"
exit /b 0

:try_python
if defined BASE_PYTHON exit /b 0
%* -c "%SUITABLE%" <nul >nul 2>&1
if "%errorlevel%"=="0" set BASE_PYTHON=%*
exit /b 0

:fetch_with_winget
where winget >nul 2>&1
if errorlevel 1 exit /b 0
echo Instalando o Python, só para o seu usuário...
winget install --exact --id Python.Python.3.12 --source winget --scope user --architecture x64 --silent --override "/quiet InstallAllUsers=0 Include_launcher=0 PrependPath=0 Include_test=0"
goto find_python

rem The download runs only if it carries a valid signature of the Python Software Foundation.
:fetch_from_python_org
echo Baixando o Python de python.org...
set "PYTHON_SETUP=%TEMP%\malha-python-%FETCHED%.exe"
powershell -NoProfile -Command "$ErrorActionPreference = 'Stop'; $ProgressPreference = 'SilentlyContinue'; Invoke-WebRequest -UseBasicParsing 'https://www.python.org/ftp/python/%FETCHED%/python-%FETCHED%-amd64.exe' -OutFile $env:PYTHON_SETUP; $s = Get-AuthenticodeSignature -LiteralPath $env:PYTHON_SETUP; if ($s.Status -ne 'Valid' -or $s.SignerCertificate.Subject -notlike '*O=Python Software Foundation,*') { exit 1 }"
if "%errorlevel%"=="0" if exist "%PYTHON_SETUP%" start "" /wait "%PYTHON_SETUP%" /quiet InstallAllUsers=0 Include_launcher=0 PrependPath=0 Include_test=0
del "%PYTHON_SETUP%" >nul 2>&1
goto find_python

:not_extracted
echo Extraia a pasta inteira do Malha do arquivo .zip e clique em Instalar.bat dentro dela.
goto failed

:excel_open
echo O Excel está aberto. Salve seu trabalho, feche o Excel e clique de novo em Instalar.bat.
goto failed

:no_python
echo O Malha precisa do Python 3.11, 3.12, 3.13 ou 3.14, de 64 bits. Um mais novo ainda não serve.
echo Não há nenhum deles neste computador, e não foi possível baixá-lo. Peça-o à TI e tente de novo.
goto failed

:no_environment
echo Não foi possível criar a pasta "%PRIVATE_ENV%". Veja se há espaço no disco.
goto failed

:no_libraries
echo Não foi possível instalar as bibliotecas. Confira a internet. Se a empresa usa proxy, peça à TI que configure o pip.

:failed
echo.
echo A instalação não terminou. Se precisar de ajuda, envie uma foto desta janela ao suporte.
pause
exit /b 1
