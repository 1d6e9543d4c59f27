export * from './testReaction'
