const CORE = 'createReactions, createSocket, reliable'

/** What `names` weigh in a production bundle, with `extra` names from one more entry. */
const measure = (limit, names, [entry, extra] = []) => ({
  name: entry ? `The same with ${extra}` : names,
  limit,
  import: { 'dist/index.js': `{ ${names} }`, ...(entry && { [entry]: `{ ${extra} }` }) },
  gzip: true,
  modifyEsbuildConfig: (config) => ({
    ...config,
    define: { 'process.env.NODE_ENV': '"production"' },
    // The build leaves an empty import where it has inlined a module's constants.
    logOverride: { 'ignored-bare-import': 'silent' },
  }),
})

// Just above today's sizes, so that growth is a decision. An entry is measured with the core that it
// needs, so what it adds is its row less the third.
export default [
  measure('6 kB', 'createReactions'),
  measure('14.6 kB', 'createSocket'),
  measure('21.6 kB', CORE),
  measure('27.6 kB', CORE, ['dist/sync.js', 'createSyncedSlice']),
  measure('24.4 kB', CORE, ['dist/presence.js', 'createPresence']),
  measure('24 kB', CORE, ['dist/query.js', 'createLiveQueries, socketBaseQuery']),
]
