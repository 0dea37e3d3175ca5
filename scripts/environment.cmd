@echo off
rem Called by the other scripts: finds a Python, and has it make the environment with the extras given.
setlocal
set "FOUND=%PYTHON%"
if not defined FOUND py -3 -c "import sys" >nul 2>nul && set "FOUND=py"
if not defined FOUND python -c "import sys" >nul 2>nul && set "FOUND=python"
if not defined FOUND (
  echo Hertzfall needs Python 3.11 or newer. Install it, or name it with: set PYTHON=C:\path\to\python.exe 1>&2
  exit /b 1
)
"%FOUND%" "%~dp0environment.py" %1
exit /b %ERRORLEVEL%
