@echo off
rem Called by the other scripts: finds a Python, and has it make the environment with the extras given.
setlocal
if defined PYTHON goto found
set "PYTHON=py"
py -c "import sys" >nul 2>nul
if not errorlevel 1 goto found
set "PYTHON=python"
python -c "import sys" >nul 2>nul
if not errorlevel 1 goto found
echo Hertzfall needs Python 3.11 or newer. Install it, or name it with: set PYTHON=C:\path\to\python.exe
exit /b 1

:found
"%PYTHON%" "%~dp0environment.py" %1
exit /b %ERRORLEVEL%
