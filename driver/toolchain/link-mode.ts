// The flags that say what kind of file a link makes, and whether code must be position independent.

export interface LinkMode {
  /** `-shared`: the output is a shared library. */
  isShared: boolean;
  /** `-static` or `-static-pie`: no shared library may be linked. */
  isStatic: boolean;
  /** `-rdynamic`: the program exports its symbols to the modules that it loads. */
  exportsSymbols: boolean;
  /** The last of `-pie` and `-no-pie`. */
  isPie: boolean;
  /** The last of `-fPIC`, `-fPIE`, their lower-case forms and their negations. */
  positionIndependence: 'none' | 'pie' | 'pic';
  /** False with `-nostartfiles` or `-nostdlib`. */
  usesStartFiles: boolean;
  /** False with `-nodefaultlibs` or `-nostdlib`. */
  usesDefaultLibraries: boolean;
}

export const defaultLinkMode = (): LinkMode => ({
  isShared: false,
  isStatic: false,
  exportsSymbols: false,
  isPie: false,
  positionIndependence: 'none',
  usesStartFiles: true,
  usesDefaultLibraries: true,
});

const FLAGS: [RegExp, Partial<LinkMode>][] = [
  [/^--?shared$/, { isShared: true }],
  [/^--?static$/, { isStatic: true }],
  [/^-static-pie$/, { isStatic: true, isPie: true }],
  [/^-rdynamic$/, { exportsSymbols: true }],
  [/^-pie$/, { isPie: true }],
  [/^-no-?pie$/, { isPie: false }],
  [/^-f(pic|PIC)$/, { positionIndependence: 'pic' }],
  [/^-f(pie|PIE)$/, { positionIndependence: 'pie' }],
  [/^-fno-(pic|PIC|pie|PIE)$/, { positionIndependence: 'none' }],
  [/^-nostdlib$/, { usesStartFiles: false, usesDefaultLibraries: false }],
  [/^-nostartfiles$/, { usesStartFiles: false }],
  [/^-nodefaultlibs$/, { usesDefaultLibraries: false }],
];

/** Returns what `flag` changes, or nothing if it is not one of these flags. */
export const linkModeOf = (flag: string): Partial<LinkMode> | undefined =>
  FLAGS.find(([pattern]) => pattern.test(flag))?.[1];

/** Some build systems ask the linker itself for a shared library. */
export const asksLinkerForShared = (flag: string): boolean =>
  /^-Wl,(.*,)?(--?shared|-Bshareable)(,|$)/.test(flag);
