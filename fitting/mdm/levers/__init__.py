"""What a change would do. The terms that forecast best may run backwards, so the MDM is fitted again without those."""
