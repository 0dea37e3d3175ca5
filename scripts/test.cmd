@echo off
rem Run the tests of the library and the service on Windows, installing what they need. Arguments go to pytest.
setlocal
call "%~dp0environment.cmd" test
if errorlevel 1 exit /b 1
cd /d "%~dp0.."
if "%~1"=="" (
  .venv\Scripts\python.exe -m pytest -n 2 tests\dsp tests\server tests\release
) else (
  .venv\Scripts\python.exe -m pytest %*
)
