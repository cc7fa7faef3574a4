/* What depends on the operating system: the pipes, loading a library, and the guards against crashes and hangs. */
#define _GNU_SOURCE
#define _DARWIN_C_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#ifdef _WIN32
#include <io.h>
#include <windows.h>
#else
#include <dlfcn.h>
#include <pthread.h>
#include <time.h>
#include <unistd.h>
#endif

#include "host.h"

enum { NAP_MS = 50, MOST_AT_ONCE = 1 << 30 };
volatile unsigned calls;
static int requests, replies;
static double most_naps;
static void *library;

void receive(void *data, size_t bytes) {
    for (char *next = data; bytes;) {
        const long got = read(requests, next, bytes < MOST_AT_ONCE ? bytes : MOST_AT_ONCE);
        if (got < 0 && errno == EINTR) continue;
        if (got <= 0) _Exit(1); /* pybalance has gone */
        next += got, bytes -= (size_t)got;
    }
}

void transmit(const void *data, size_t bytes) {
    for (const char *next = data; bytes;) {
        const long sent = write(replies, next, bytes < MOST_AT_ONCE ? bytes : MOST_AT_ONCE);
        if (sent < 0 && errno == EINTR) continue;
        if (sent <= 0) _Exit(1);
        next += sent, bytes -= (size_t)sent;
    }
}

/* It counts naps and does not read the clock, so a machine that was suspended is not taken for a hang. */
static void after_nap(void) {
    static unsigned last;
    static double naps;
    const unsigned now = calls;
    naps = now == last && now % 2 ? naps + 1 : 0;
    last = now;
    if (naps >= most_naps) {
        last_words(STUCK, "");
        _Exit(1);
    }
}

static void on_signal(int number) {
    last_words(CRASHED,
               number == SIGSEGV   ? "a segmentation fault. Look for a bad pointer or index, or a stack overflow"
               : number == SIGFPE  ? "an arithmetic fault. Look for an integer division by zero"
               : number == SIGABRT ? "an abort. Look for a failed assertion, or for damage to the heap"
               : number == SIGILL  ? "an illegal instruction. Look for a trap, or for undefined behaviour"
                                   : "a bus error or a trap. Look for a bad pointer or a breakpoint");
    _Exit(1);
}

/* The pipes move aside, so that the firmware reads nothing and prints to standard error, at once. */
static void redirect(const char *nowhere) {
    const int nothing = open(nowhere, O_RDWR);
    dup2(nothing, 0);
    if (dup2(2, 1) < 0) dup2(nothing, 1);
    setvbuf(stdout, NULL, _IONBF, 0);
}

#ifdef _WIN32

void take_pipes(void) {
    _setmode(requests = _dup(0), _O_BINARY);
    _setmode(replies = _dup(1), _O_BINARY);
    redirect("NUL");
}

static DWORD WINAPI watch(void *unused) {
    for (;; after_nap()) Sleep(NAP_MS);
    return unused != NULL;
}

static LONG WINAPI on_exception(EXCEPTION_POINTERS *found) {
    on_signal(found->ExceptionRecord->ExceptionCode == EXCEPTION_INT_DIVIDE_BY_ZERO ? SIGFPE : SIGSEGV);
    return EXCEPTION_EXECUTE_HANDLER;
}

void guard(double timeout_s) {
    most_naps = timeout_s * 1000 / NAP_MS;
    SetErrorMode(SEM_FAILCRITICALERRORS | SEM_NOGPFAULTERRORBOX);
    SetUnhandledExceptionFilter(on_exception);
    signal(SIGABRT, on_signal);
    if (!CreateThread(NULL, 0, watch, NULL, 0, NULL)) stop(FAILED, "could not be given a thread to watch it");
}

void load(const char *file) {
    if (!(library = LoadLibraryExA(file, NULL, LOAD_WITH_ALTERED_SEARCH_PATH)))
        stop(UNUSABLE, "cannot be loaded: Windows error %lu. Build it for this machine", GetLastError());
}

function find(const char *name) { return (function)GetProcAddress(library, name); }

#else

static pid_t parent;

void take_pipes(void) {
    parent = getppid();
    requests = fcntl(0, F_DUPFD_CLOEXEC, 3);
    replies = fcntl(1, F_DUPFD_CLOEXEC, 3);
    redirect("/dev/null");
}

static void *watch(void *unused) {
    const struct timespec nap = {0, NAP_MS * 1000000L};
    for (; getppid() == parent; after_nap()) nanosleep(&nap, NULL);
    _Exit(1);
    return unused;
}

void guard(double timeout_s) {
    static char spare[1 << 17]; /* the handler's stack, since the firmware may have used up its own */
    const stack_t stack = {.ss_sp = spare, .ss_size = sizeof spare};
    const struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_ONSTACK};
    const int fatal[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP};
    pthread_t thread;
    most_naps = timeout_s * 1000 / NAP_MS;
    sigaltstack(&stack, NULL);
    for (size_t k = 0; k < sizeof fatal / sizeof *fatal; k++) sigaction(fatal[k], &action, NULL);
    if (pthread_create(&thread, NULL, watch, NULL)) stop(FAILED, "could not be given a thread to watch it");
}

void load(const char *file) {
    int mode = RTLD_NOW;
#if defined(RTLD_DEEPBIND) && !defined(__SANITIZE_ADDRESS__)
    mode |= RTLD_DEEPBIND; /* a function of the firmware may have the name of one in the C library, such as `step` */
#endif
    if (!(library = dlopen(file, mode)))
        stop(UNUSABLE, "cannot be loaded: %s. Build it for this machine, with all that it calls", dlerror());
}

function find(const char *name) { return (function)dlsym(library, name); }

#endif
