char unsized[7], *pointer_from_other = unsized + 1;
char overridden[20] = {1};
char common[30];
_Thread_local char thread_local_other[9];

char *thread_local_address(void) { return thread_local_other; }
