void print_runs(void);

int main(void) {
    print_runs();
    return 0;
}
