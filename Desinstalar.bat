@echo off
rem Takes Malha out of Excel and removes its private environment. Workbooks and results stay.
setlocal EnableExtensions DisableDelayedExpansion
chcp 65001 >nul
if not defined MALHA_HOME set "MALHA_HOME=%LOCALAPPDATA%\Malha"
set "PRIVATE_ENV=%MALHA_HOME%\ambiente"
if exist "%MALHA_HOME%\Desinstalar.exe" goto by_installer
if not exist "%PRIVATE_ENV%" goto absent

rem "desinstalar" deletes python.txt last. Without that file, an interrupted run left only the environment to remove.
if not exist "%MALHA_HOME%\python.txt" goto remove
"%PRIVATE_ENV%\Scripts\python.exe" -E -P -s -m malha_core desinstalar
if not "%errorlevel%"=="0" goto failed

:remove
rmdir /s /q "%PRIVATE_ENV%"
if exist "%PRIVATE_ENV%" goto in_use
pause
exit /b 0

:by_installer
start "" "%MALHA_HOME%\Desinstalar.exe"
exit /b 0

:in_use
echo Há arquivos do Malha em uso. Reinicie o computador e clique de novo em Desinstalar.bat.
goto failed

:absent
echo O Malha não foi instalado por Instalar.bat para este usuário.

:failed
pause
exit /b 1
