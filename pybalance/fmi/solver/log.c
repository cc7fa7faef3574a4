/* What an FMU says is kept for the error message, and never printed. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "solver.h"

/* OpenModelica's own hooks carry no pointer to their instance. */
static _Thread_local Log *current;

EXPORT void solver_listen(Log *log) { current = log; }

/* Lines are kept once each, and the oldest go first. */
static void note(Log *log, const char *file, int line_number, const char *format, va_list arguments) {
    char line[LOG_BYTES / 2] = "", *end;
    if (!log) return;
    if (file && line_number) snprintf(line, sizeof line / 2, "%s, line %d: ", file, line_number);
    vsnprintf(line + strlen(line), sizeof line - strlen(line), format, arguments);
    while ((end = strchr(line, '\n'))) *end = ' ';
    if (strstr(log->text, line)) return;
    while (strlen(log->text) + strlen(line) + 2 > LOG_BYTES && (end = strchr(log->text, '\n')))
        memmove(log->text, end + 1, strlen(end));
    strcat(strcat(log->text, line), "\n");
}

static void note_at(FileInfo at, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    note(current, at.file, at.line, format, arguments);
    va_end(arguments);
}

EXPORT void solver_log(void *log, fmi2String name, fmi2Status status, fmi2String category, fmi2String format, ...) {
    va_list arguments;
    (void)name, (void)category;
    va_start(arguments, format);
    if (status > fmi2Warning) note(log, 0, 0, format, arguments);
    va_end(arguments);
}

/* For OpenModelica's messageFunction, which prints to standard output. Types from 3 on are errors. */
EXPORT void omc_message(int type, int stream, FileInfo at, int indent, char *text, int subline, const int *indices) {
    (void)stream, (void)indent, (void)subline, (void)indices;
    if (type >= 3 && *text) note_at(at, "%s", text);
}

/* For its messageClose. */
EXPORT void omc_message_end(int stream) { (void)stream; }

/* For its omc_assert, which in model exchange jumps through a null pointer. */
EXPORT void omc_assertion(void *thread, FileInfo at, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    if (at.line && strncmp(format, "Model error", 11)) note_at(at, "%s", format); /* the model's text is no format */
    else note(current, at.file, at.line, format, arguments);
    va_end(arguments);
    current->leave(thread, at, "");
}

/* For its omc_terminate. Its FMUs do not pass that on, and would go on running. */
EXPORT void omc_termination(FileInfo at, const char *text, ...) {
    note_at(at, "terminate(\"%s\")", text);
    if (current) current->terminated = 1;
}
