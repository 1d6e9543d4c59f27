const measure = (name, limit) => ({
  name,
  limit,
  path: 'dist/index.js',
  import: `{ ${name} }`,
  gzip: true,
  modifyEsbuildConfig: (config) => ({
    ...config,
    define: { 'process.env.NODE_ENV': '"production"' },
  }),
})

// Just above today's sizes, so that growth is a decision. docs/performance.md has the targets.
export default [
  measure('createReactions', '5.9 kB'),
  measure('createSocket', '12.3 kB'),
  measure('createReactions, createSocket, reliable', '18.1 kB'),
]
