/* Never compiled. bunny-cc has the preprocessor read this file, to learn which compiler it is driving and for what
 * machine; see src/compile/target.ts. One line comes out, in which a macro that is not defined stands for itself.
 */
/* clang-format off */
__bunny_target __clang__ __GNUC__ __x86_64__ __aarch64__ __LP64__ __code_model_large__ ;
