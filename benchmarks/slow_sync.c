/* Preloaded into a process, this makes each sync of a file take 10 ms longer. */
#include <sys/syscall.h>
#include <unistd.h>

int fsync(int file) { usleep(10000); return syscall(SYS_fsync, file); }

int fdatasync(int file) { usleep(10000); return syscall(SYS_fdatasync, file); }
