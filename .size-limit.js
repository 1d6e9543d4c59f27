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

export default [
  measure('createReactions', '4 kB'),
  measure('createReactions, createSocket, reliable', '12 kB'),
]
