export interface Registry {
  Get(format: string): ((text: string) => unknown) | undefined
}

/** Each gives `undefined` if its package cannot be loaded. */
export const registryLoaders: readonly (() => Registry | undefined)[]
