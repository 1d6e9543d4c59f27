export default {
  forbidden: [{ name: 'no-cycles', severity: 'error', from: {}, to: { circular: true } }],
  // A type import ties two files together as much as any other.
  options: { tsPreCompilationDeps: true, includeOnly: '^src/' },
}
