/** The part of [Standard Schema](https://standardschema.dev) that validation needs. */
export interface StandardSchema<Output = unknown> {
  readonly '~standard': {
    readonly validate: (value: unknown) => SchemaResult<Output> | Promise<SchemaResult<Output>>
  }
}

export type SchemaResult<Output = unknown> =
  | { readonly value: Output; readonly issues?: undefined }
  | { readonly issues: readonly SchemaIssue[] }

interface SchemaIssue {
  readonly message: string
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined
}

/** The first few issues as one line, each with the path of its field. */
export const describeIssues = (issues: readonly SchemaIssue[]): string =>
  issues
    .slice(0, 5)
    .map(({ message, path = [] }) => {
      const keys = path.map((step) => String(typeof step === 'object' ? step.key : step))
      return `${['payload', ...keys].join('.')}: ${message}`
    })
    .join('; ')
