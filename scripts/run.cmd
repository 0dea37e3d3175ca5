@echo off
rem Start Hertzfall on Windows, installing what it needs the first time. Arguments go to the `hertzfall` command.
call "%~dp0environment.cmd" "mqtt,fleet"
if errorlevel 1 exit /b 1
"%~dp0..\.venv\Scripts\python.exe" -P -m hertzfall.server %*
