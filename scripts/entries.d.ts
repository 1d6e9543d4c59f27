export const entries: { specifier: string; file: string }[]
export const sourceAliases: { find: RegExp; replacement: string }[]
